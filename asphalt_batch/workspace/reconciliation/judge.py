from asphalt_batch.workspace.reconciliation.history import with_previous_years as years_around  # noqa  # SHIM
from asphalt_batch.workspace.reconciliation.reconciler import save_and_reconcile as reconsider  # noqa  # SHIM
