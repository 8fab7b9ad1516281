"""The public functions and classes. Import them from `asphalt_batch`."""
