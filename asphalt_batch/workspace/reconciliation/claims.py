from asphalt_batch.workspace.reconciliation.figures import reported_figures as claims_of  # noqa  # SHIM
