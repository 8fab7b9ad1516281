from asphalt_batch.analysis.edition import CHANGE_KEYS as KEYS  # SHIM  # noqa
from asphalt_batch.analysis.edition import changes_between as compare  # SHIM  # noqa
