"""Failures that the user can mend. The command line prints them without a traceback."""

from asphalt_batch.messages import Message


class AsphaltBatchError(Exception):
    """The work could not be finished. Its text says why and what to do, and `code` names it."""

    def __init__(self, problem: Message | str = "", *details: object) -> None:
        """Each of `details`, such as one fault in a file, gets an indented line."""
        super().__init__("\n  ".join(map(str, (problem, *details))))
        self.code = problem.code if isinstance(problem, Message) else ""


class UsageError(AsphaltBatchError):
    """A wrong argument, setting or local factor table. Nothing was computed."""


class InputError(Exception):
    """A file, cell or unit that cannot be read. Its `problem` joins the workbook's problems."""

    def __init__(self, problem: Message) -> None:
        super().__init__(problem)
        self.problem = problem
