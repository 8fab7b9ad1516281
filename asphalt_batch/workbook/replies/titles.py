"""The titles that sheets get in a copy, where Excel does not allow the names that they had."""

import hashlib
import re
from dataclasses import replace

from asphalt_batch.text import clean, fold
from asphalt_batch.workbook.options import Options

_LONGEST, _DIGEST = 31, 6


def title_for(name: str) -> str:
    """A name that has to be cut ends in a digest, so that two such stay apart."""
    title = clean(re.sub(r"[\[\]:*?/\\\ud800-\udfff]", " ", name)).strip("' ")
    if _length(title) > _LONGEST:
        title = "".join(letter for letter in title if fold(letter))
    if _length(title) > _LONGEST:
        title = fold(name)
        while _length(title) > _LONGEST - _DIGEST - 1:
            title = title[:-1]
        # Letters, since digits might be taken for a year.
        digest = hashlib.sha256(fold(name).encode()).digest()[:_DIGEST]
        title += "~" + "".join(chr(ord("a") + byte % 26) for byte in digest)
    return title or "Sheet"


def with_layouts_for_copies(options: Options) -> Options:
    """Each layout also fits the title that its sheet has in a marked-up copy."""
    twins = [
        replace(layout, sheet=title)
        for layout in options.layouts
        if fold(title := title_for(layout.sheet)) != fold(layout.sheet)
    ]
    return replace(options, layouts=(*options.layouts, *twins))


def _length(title: str) -> int:
    """As Excel counts."""
    return len(title.encode("utf-16-le")) // 2
