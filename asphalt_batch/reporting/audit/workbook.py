from asphalt_batch.reporting.audit_workbook import write_audit as write_audit  # SHIM
