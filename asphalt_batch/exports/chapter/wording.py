"""The chapter's standing descriptions, and how it marks what only the compiler knows."""

import tomllib
from collections.abc import Sequence

from asphalt_batch.common.files import template_folder
from asphalt_batch.reporting.content.document import Text

WORDING = tomllib.loads((template_folder() / "chapter.toml").read_text("utf-8"))
GAP_MARK = "To complete:"


def gap(request: str) -> Text:
    """A paragraph that the compiler must replace. Its style `alert` is drawn in yellow."""
    return Text([f"[{GAP_MARK} {request}]"], "alert")


def paragraph(*sentences: str) -> Text:
    """One paragraph of these sentences, without those that are empty."""
    text = " ".join(filter(None, sentences))
    return Text([text] if text else [])


def bullets(items: Sequence[str], most: int = 8) -> Text:
    """A list of the first items, which says how many more there are."""
    rest = [f"There are {len(items) - most:,} more."] if len(items) > most else []
    return Text([*items[:most], *rest], "list")
