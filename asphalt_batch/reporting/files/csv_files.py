from asphalt_batch.reporting.csv_files import write_csv as write_csv  # SHIM
