"""How long work reports on itself. The library stays silent unless it is given a reporter."""

from collections.abc import Iterable
from typing import Protocol, TypeVar

Item = TypeVar("Item")


class Progress(Protocol):
    def __call__(self, items: Iterable[Item], total: int, doing: str, /) -> Iterable[Item]: ...


def no_progress(items: Iterable[Item], total: int, doing: str, /) -> Iterable[Item]:
    return items
