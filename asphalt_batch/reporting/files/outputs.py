from asphalt_batch.reporting.outputs import Outputs as Outputs  # noqa # SHIM
from asphalt_batch.reporting.outputs import SUMMARY_ROWS as SUMMARY_ROWS  # noqa # SHIM
from asphalt_batch.reporting.outputs import write_report as write_report  # noqa # SHIM
