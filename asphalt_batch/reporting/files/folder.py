from asphalt_batch.reporting.output_folder import OutputFolder as OutputFolder  # SHIM
