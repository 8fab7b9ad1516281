"""The chapter's standing descriptions, and how it marks what only the compiler knows."""

import tomllib
from collections.abc import Sequence

import numpy as np

from asphalt_batch.calculation.terms import Assumption
from asphalt_batch.common.files import template_folder
from asphalt_batch.common.text import format_percent
from asphalt_batch.reporting.content.document import Text

WORDING = tomllib.loads((template_folder() / "chapter.toml").read_text("utf-8"))
GAP_MARK = "To complete:"
# What stands for a source's name where its activity came from an Annex I workbook.
IMPORTED_ACTIVITY, IMPORTED_AREA = "Imported activity", "Imported area"


def gap(request: str) -> Text:
    """A paragraph that the compiler must replace. Its style `alert` is drawn in yellow."""
    return Text([f"[{GAP_MARK} {request}]"], "alert")


def paragraph(*sentences: str) -> Text:
    """One paragraph of these sentences, without those that are empty."""
    text = " ".join(filter(None, sentences))
    return Text([text] if text else [])


def change_in_words(before: float, after: float) -> str:
    """Such as 'fell by 12%'."""
    if np.isclose(before, after, rtol=1e-9, atol=0):
        return "did not change"
    if before == 0:
        return "rose from zero"
    size = format_percent(abs(after / before - 1)).replace("<", "less than ").replace(">", "over ")
    return f"{'rose' if after > before else 'fell'} by {size}"


def assumption_in_words(assumption: Assumption) -> str:
    """Whole sentences that need no label."""
    label = assumption.label
    return str(WORDING["assumptions"].get(label, f"{capitalised(label)}. {assumption.why}"))


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def bullets(items: Sequence[str], most: int = 8) -> Text:
    """A list of the first items, which says how many more there are."""
    rest = [f"There are {len(items) - most:,} more."] if len(items) > most else []
    return Text([*items[:most], *rest], "list")
