from asphalt_batch.calculation.results import EstimateBasis as Basis  # noqa: F401  # SHIM
