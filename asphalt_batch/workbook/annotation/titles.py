"""The titles that sheets get in a copy, where Excel does not allow the names that they had."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace

from asphalt_batch.common.text import clean_text, match_key
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.structure.sheet_names import match_name

_LONGEST_TITLE = 31
_DIGEST_LETTERS = 6


def title_for(name: str) -> str:
    """Return a title that Excel allows. One that is cut ends in a digest, to keep it unique."""
    title = clean_text(re.sub(r"[\[\]:*?/\\\ud800-\udfff]", " ", name)).strip("' ")
    if _excel_length(title) > _LONGEST_TITLE:
        title = "".join(letter for letter in title if match_key(letter))
    if _excel_length(title) > _LONGEST_TITLE:
        title = match_key(name)
        while _excel_length(title) > _LONGEST_TITLE - _DIGEST_LETTERS - 1:
            title = title[:-1]
        # Letters, since digits might be taken for a year.
        digest = hashlib.sha256(match_key(name).encode()).digest()[:_DIGEST_LETTERS]
        title += "~" + "".join(chr(ord("a") + byte % 26) for byte in digest)
    return title or "Sheet"


def title_for_csv(file_stem: str, sheet_name: str, specs: Sequence[TableSpec]) -> str:
    """Return `sheet_name` with as much of the file's name as still names that sheet.

    For example, "our hot mix 2025 final" becomes "Hot mix 2025", so the copy keeps its year.
    """
    words = re.findall(r"\d[\d-]*\d|[^\W_]+", file_stem)
    phrases = (words[start:stop] for stop in range(len(words) + 1) for start in range(stop))
    titles = [
        title
        for phrase in phrases
        if title_for(title := " ".join([sheet_name, *phrase])) == title
        and (match := match_name(title, specs)).spec
        and not match.doubtful
    ]
    return max(titles, key=len, default=sheet_name)


def with_layouts_for_copies(options: Options) -> Options:
    """Add a copy of each layout for the title that its sheet has in a marked-up copy."""
    copy_layouts = [
        replace(layout, sheet=title)
        for layout in options.layouts
        if match_key(title := title_for(layout.sheet)) != match_key(layout.sheet)
    ]
    return replace(options, layouts=(*options.layouts, *copy_layouts))


def _excel_length(title: str) -> int:
    """Count characters as Excel does, in UTF-16 units."""
    return len(title.encode("utf-16-le")) // 2
