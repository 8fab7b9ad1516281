"""The titles that sheets get in a copy, where Excel does not allow the names that they had."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import replace

from asphalt_batch.common.text import clean_text, match_key
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.structure.sheets.names import match_name

_LONGEST, _DIGEST = 31, 6


def title_for(name: str) -> str:
    """A name that has to be cut ends in a digest, so that two such stay apart."""
    title = clean_text(re.sub(r"[\[\]:*?/\\\ud800-\udfff]", " ", name)).strip("' ")
    if _length(title) > _LONGEST:
        title = "".join(letter for letter in title if match_key(letter))
    if _length(title) > _LONGEST:
        title = match_key(name)
        while _length(title) > _LONGEST - _DIGEST - 1:
            title = title[:-1]
        # Letters, since digits might be taken for a year.
        digest = hashlib.sha256(match_key(name).encode()).digest()[:_DIGEST]
        title += "~" + "".join(chr(ord("a") + byte % 26) for byte in digest)
    return title or "Sheet"


def telling_title(file_stem: str, ours: str, specs: Sequence[TableSpec]) -> str:
    """Our name for a CSV file, with what else of its name a sheet's may say, such as a year."""
    words = re.findall(r"\d[\d-]*\d|[^\W_]+", file_stem)
    runs = (words[start:stop] for stop in range(len(words) + 1) for start in range(stop))
    titles = [
        title
        for run in runs
        if title_for(title := " ".join([ours, *run])) == title
        and (match := match_name(title, specs)).spec
        and not match.doubtful
    ]
    return max(titles, key=len, default=ours)


def with_layouts_for_copies(options: Options) -> Options:
    """Each layout also fits the title that its sheet has in a marked-up copy."""
    twins = [
        replace(layout, sheet=title)
        for layout in options.layouts
        if match_key(title := title_for(layout.sheet)) != match_key(layout.sheet)
    ]
    return replace(options, layouts=(*options.layouts, *twins))


def _length(title: str) -> int:
    """As Excel counts."""
    return len(title.encode("utf-16-le")) // 2
