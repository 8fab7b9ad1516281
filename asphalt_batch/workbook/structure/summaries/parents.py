"""A larger place among the places inside it, where no plain sum gives it away."""

import re
from collections import defaultdict

import numpy as np

from asphalt_batch.workbook.cells import show
from asphalt_batch.workbook.structure.summaries.arithmetic import agrees
from asphalt_batch.workbook.structure.summaries.evidence import Verdict
from asphalt_batch.workbook.structure.summaries.search import Finding, Search
from asphalt_batch.workbook.vocabulary import says, says_only

# NUTS codes grow by a letter at each level. A state's FIPS code ends in 000.
_NUTS, _FIPS = re.compile(r"[a-z]{2}[0-9a-z]{0,3}"), re.compile(r"\d{4,5}")


def _parent_of(code: str) -> str:
    if _FIPS.fullmatch(code):
        return code[:-3] + "000"
    return code[:-1] if _NUTS.fullmatch(code) and re.search(r"\d", code) else ""


def by_code(search: Search) -> None:
    """DE1 beside DE11 and DE12, or 37000 beside 37001."""
    looks = search.looks
    if looks.region is None:
        return
    regions, children = looks.names[looks.region], defaultdict(list)
    for name in regions.distinct():
        if (parent := _parent_of(name)) not in ("", name):
            children[parent].append(name)
    for parent in children.keys() & set(regions.distinct()):
        inside = np.flatnonzero(regions.isin(*children[parent]) & search.counted)
        for row in np.flatnonzero(regions.isin(parent) & search.judged).tolist():
            parts = inside[looks.spans(row, inside)]
            size, summed = search.size[[row]], search.size[parts].sum(keepdims=True)
            if len(parts) > 1 and size[0] and agrees(size, summed, len(parts))[0]:
                search.record(row, Finding(Verdict.LEAVE_OUT, "The sum of other rows", parts))
            elif len(parts) and size[0] >= summed[0]:
                where = search.rows_in_words(parts)
                search.ask(row, f"Its code is that of a region which includes {where}.")


def above_some_of_its_parts(search: Search) -> None:
    """Where rows say C, the title says that only the largest are listed, or a nation stands among
    its states, a total is larger than the sum of the other rows."""
    looks, block = search.looks, search.looks.block
    withheld = [block.cells[i].has_text(lambda text: text == "C") for i in block.amount_columns()]
    titles = (show(c) for row in range(min(block.header_row, 10)) for c in looks.page.grid.row(row))
    partial = np.logical_or.reduce(withheld) | any(says(text, "selection") for text in titles)
    if looks.region is not None:
        partial |= block.cells[looks.region].has_text(lambda text: says_only(text, "nation"))
    for row in np.flatnonzero(partial & search.activity)[:1].tolist():
        same = np.flatnonzero(search.activity & (looks.months == looks.months[row]))
        same = same[looks.year[same] == looks.year[row]]
        for end in (int(same[0]), int(same[-1])):
            others = search.size[same[same != end]]
            if np.count_nonzero(others) > 1 and others.sum() <= search.size[end]:
                search.ask(end, "It may be the total of the other rows and of some not shown.")
