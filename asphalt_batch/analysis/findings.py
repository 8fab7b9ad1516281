from asphalt_batch.messages import Message as Finding  # SHIM  # noqa
