from asphalt_batch.reporting.outputs import Outputs as Outputs  # SHIM
from asphalt_batch.reporting.outputs import SUMMARY_ROWS as SUMMARY_ROWS  # SHIM
from asphalt_batch.reporting.outputs import write_report as write_report  # SHIM
