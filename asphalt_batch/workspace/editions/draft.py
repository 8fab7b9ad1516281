from asphalt_batch.workspace.editions.manifest import method_of  # noqa  # SHIM
from asphalt_batch.workspace.editions.publishing import Draft  # noqa  # SHIM
from asphalt_batch.workspace.editions.publishing import published_report as report_of  # noqa  # SHIM
