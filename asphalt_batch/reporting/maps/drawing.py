"""A map that is ready to show."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class MapDrawing:
    """The same map for the page (`svg`) and for Excel (`png`), with its legend."""

    svg: str
    png: bytes
    # Each class of the legend, as (colour, label).
    legend: Sequence[tuple[str, str]]
