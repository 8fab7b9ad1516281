"""The labels of a layout workbook's boxes, and the answers that each drop-down list offers."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from asphalt_batch.units.table import AMOUNT_KINDS, names_of
from asphalt_batch.workbook.columns import COUNT, TableSpec
from asphalt_batch.workbook.layouts.description import (
    HEADER_MARKS,
    HEADING_MARKS,
    ONLY_MARKED,
    SheetDescription,
)
from asphalt_batch.workbook.layouts.model import (
    AMOUNT,
    FACILITY,
    MULTIPLIER,
    NOT_COUNTED,
    NOTES,
    PERIOD,
    POWER_OF_TEN,
    PRODUCT,
    REGION,
    REVISION,
    STATUS,
    TOTAL,
    UNIT,
    YEAR,
    products_of,
)


class Original(NamedTuple):
    """The sender's file that a layout workbook shows."""

    name: str
    sha256: str
    path: str = ""


# The hidden sheet's name is what shows a file to be a layout workbook.
START_SHEET, WORDS_SHEET, HIDDEN_SHEET = "Start", "Words", "asphalt-batch layout"

# On a page.
SENDERS_SHEET, SHEET_IS = "Sender's sheet", "This sheet is"
NOT_IN_A_COLUMN, VALUE, WRITTEN_IN = "If no column gives it:", "Value", "Where it is written"
COLUMN_IS, ROW_IS = "This column is", "This row is"
COLUMN_PRODUCT, COLUMN_UNIT = "Its product (optional)", "Its unit (optional)"
COMMON_VALUES = (REGION, FACILITY, YEAR, PERIOD, UNIT)
SAME_AS = "Same as "

# On the first sheet, and on Words.
SHEET_LIST, EARLIER_ANSWER, NEW_ANSWER = "Sheet", "Answer so far", "Change it to"
OTHER_SHEETS = "Every sheet with no answer"
SENDERS_WORD, WORD_MEANS = "The sender's word", "What it means"

_MONTHS = (
    "January", "February", "March", "April", "May", "June", "July", "August", "September",
    "October", "November", "December",
)  # fmt: skip


class Option(NamedTuple):
    """A box that sets one field of a `Description` or a `SheetDescription`."""

    field: str
    label: str
    hint: str
    # The field's value for each answer. A box with none takes a list of texts.
    answers: Mapping[str, object]


FILE_OPTIONS = (
    Option(
        "ton", "'Ton' means",
        "Answer if the sender writes only 'ton' or 'tons'.",
        {"metric tonne (1,000 kg)": "metric", "short ton (2,000 lb)": "short"},
    ),
    Option(
        "decimal", "Decimal mark",
        "Answer if numbers are typed as text, so that 1.250 could mean two things.",
        {"point (12.5)": ".", "comma (12,5)": ","},
    ),
    Option(
        "date_order", "Order in dates",
        "Answer if dates are typed as text, so that 03/04/2026 could be March or April.",
        {"day first (31/12/2026)": "day-first", "month first (12/31/2026)": "month-first"},
    ),
    Option(
        "missing", "Codes for a missing amount",
        "What the sender writes when an amount is not known. Put ; between codes: 999999; n/a",
        {},
    ),
    Option(
        "flags", "Text to ignore beside a number",
        "For example p, if the sender writes 1210 p for 'provisional'. Put ; between texts.",
        {},
    ),
)  # fmt: skip
SHEET_OPTIONS = (
    Option(
        "fill_down", "Blank names repeat the one above",
        "Choose yes if a region, facility or date is written once, and left blank in the rows "
        "under it.",
        {"yes": True, "no": False},
    ),
    Option(
        "per_day", "Amounts are per day",
        "Choose yes if each amount is a daily rate. It is then multiplied by the days in its "
        "period.",
        {"yes": True, "no": False},
    ),
    Option(
        "year_starts", "First month of the fiscal year",
        "Answer only if the sender's year does not start in January.",
        {month: number for number, month in enumerate(_MONTHS, 1)},
    ),
    Option(
        "year_named_by", "A fiscal year is named after",
        "Does the sender's 'FY2026' start in 2026, or end in 2026?",
        {"the year it starts": "start", "the year it ends": "end"},
    ),
    Option(
        "negatives", "Negative amounts",
        "Subtract them if they correct other amounts of the same period, as returned loads do.",
        {"subtract them": "subtract", "leave them out": "skip"},
    ),
)  # fmt: skip


def sheet_answer(marks: SheetDescription) -> str:
    """What the box 'This sheet is' says."""
    return SAME_AS + marks.same_as if marks.same_as else marks.read_as


def set_sheet_answer(marks: SheetDescription, answer: str) -> None:
    """The reverse of `sheet_answer`."""
    is_same_as = answer.startswith(SAME_AS)
    marks.read_as, marks.same_as = ("", answer[len(SAME_AS) :]) if is_same_as else (answer, "")


class Choices:
    """The answers in each drop-down list, for these sheets of ours and of the sender's."""

    def __init__(self, specs: Sequence[TableSpec], sheet_names: Sequence[str]) -> None:
        self.products = list(products_of(tuple(specs)))
        self.units = names_of(AMOUNT_KINDS)
        columns = [column for spec in specs if spec.primary for column in spec.columns]
        details = [
            column
            for column in columns
            if not column.additive
            and column is not COUNT
            and column.name not in (*COMMON_VALUES, PRODUCT, NOTES)
        ]
        # Our other columns, such as 'Temperature [°C]' and 'Temperature [°F]'.
        self.details = sorted(
            {column.header(units) for column in details for units in ("metric", "us")}
        )
        self.same_as = [SAME_AS + name for name in sheet_names if len(sheet_names) > 1]
        self.sheets = [*self.products, ONLY_MARKED, NOT_COUNTED, *self.same_as]
        self.rows = [*HEADER_MARKS, *HEADING_MARKS, TOTAL, NOT_COUNTED, *self.products]
        self.columns = [
            AMOUNT, TOTAL, NOT_COUNTED, REGION, FACILITY, PERIOD, YEAR, PRODUCT, STATUS, UNIT,
            NOTES, MULTIPLIER, POWER_OF_TEN, REVISION, *self.details,
        ]  # fmt: skip
        self.column_products = [*self.products, NOT_COUNTED]
        self.other_values = [*self.details, PRODUCT, MULTIPLIER, POWER_OF_TEN, NOTES]
        our_words = dict.fromkeys(choice for column in details for choice in column.choices)
        self.meanings = [*self.column_products, *self.units, *our_words, "0", "NE"]
