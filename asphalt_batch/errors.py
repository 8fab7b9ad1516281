"""Failures that the user can mend. The command line prints them without a traceback."""


class AsphaltBatchError(Exception):
    """The work could not be finished; the message says why and what to do."""


class UsageError(AsphaltBatchError):
    """A wrong argument, setting or local factor table. Nothing was computed."""
