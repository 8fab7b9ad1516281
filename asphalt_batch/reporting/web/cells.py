"""A document's tables as formatted cells, which the page and both bodies of a mail share."""

from typing import NamedTuple

import pandas as pd

from asphalt_batch.common.text import format_number, format_percent
from asphalt_batch.reporting.content.document import Chart, Table

# Black text can still be read on the darkest shade.
_DARKEST_SHADE = (0x8F, 0xB8, 0xDC)
_WARNING_COLOUR = "#ffd9a0"
_ALARM_COLOUR = "#ff9c94"
_MOST_CHARACTERS_ACROSS, _LONGEST_WHOLE_WORD = 96, 24


class ShownCell(NamedTuple):
    text: str
    is_number: bool
    # What follows a number, such as †.
    mark: str = ""
    # The background, such as '#ffd9a0', or '' for none.
    colour: str = ""

    @property
    def longest_word(self) -> int:
        """The number of characters that must fit on one line."""
        return max(map(len, self.text.split()), default=0)

    @property
    def may_break(self) -> bool:
        """Whether it has a word so long that keeping it whole would widen the page."""
        return not self.is_number and self.longest_word > _LONGEST_WHOLE_WORD


def rows_of(table: Table) -> list[tuple[ShownCell, ...]]:
    """Return the row of headers, and then the table's rows."""
    marks = {} if table.marks is None else table.marks.to_dict("list")
    shades = {} if table.shades is None else table.shades.to_dict("list")
    columns = []
    for header, values in table.cells.items():
        is_number = pd.api.types.is_numeric_dtype(values)
        cells = [ShownCell(str(header), is_number)]
        for value, mark, shade in zip(
            values.tolist(),
            marks.get(header, [""] * len(values)),
            shades.get(header, [0] * len(values)),
            strict=True,
        ):
            mark, colour = "" if pd.isna(mark) else mark, _colour(shade)
            if pd.isna(value):
                cells.append(ShownCell(mark, is_number, colour=colour))
            else:
                text = _number_text(value, str(header)) if is_number else str(value)
                cells.append(ShownCell(text, is_number, mark, colour))
        columns.append(cells)
    return list(zip(*columns, strict=True))


def is_crowded(rows: list[tuple[ShownCell, ...]]) -> bool:
    """Whether a table needs small print to fit a page with its numbers and words whole."""
    widths = (max(cell.longest_word for cell in column) for column in zip(*rows, strict=True))
    return sum(widths) > _MOST_CHARACTERS_ACROSS


def table_of(chart: Chart) -> Table:
    """Return a chart's numbers, for a mail that cannot draw it. Stacked series get their sum."""
    amounts = chart.amounts.rename(columns=str)
    if chart.kind != "lines" and len(amounts.columns) > 1:
        amounts["Total"] = amounts.sum(axis=1, min_count=1)
    marks = None
    if chart.marks is not None:
        marked = amounts.columns if chart.kind == "lines" else amounts.columns[-1:]
        marks = pd.DataFrame(dict.fromkeys(marked, chart.marks.reindex(amounts.index)))
    return Table(chart.title, amounts.reset_index(names=""), marks)


def as_text(table: Table) -> list[str]:
    """Return the table as lines of plain text, with its columns lined up."""
    rows = rows_of(table)
    texts = [[cell.text + cell.mark for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*texts, strict=True)]
    return [
        "  ".join(
            text.rjust(width) if header.is_number else text.ljust(width)
            for text, width, header in zip(row, widths, rows[0], strict=True)
        ).rstrip()
        for row in texts
    ]


def _number_text(number: float, header: str) -> str:
    if header.endswith("[%]"):
        text = format_percent(abs(number) / 100)
    else:
        text = f"{abs(number):,}" if isinstance(number, int) else format_number(abs(number))
    return f"−{text}" if number < 0 else text


def _colour(shade: float) -> str:
    if pd.isna(shade) or shade == 0:
        return ""
    if shade < 0:
        return _ALARM_COLOUR if shade < -1 else _WARNING_COLOUR
    channels = (round(255 - (255 - darkest) * min(shade, 1)) for darkest in _DARKEST_SHADE)
    return "#" + bytes(channels).hex()
