"""Properties of the number, period and header parsers. `--hypothesis-profile fuzz` tries more."""

import datetime as dt
import math
import re
from decimal import Decimal

from hypothesis import given
from hypothesis import strategies as st

from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.structure.headings import read_heading
from asphalt_batch.workbook.values.number_text import read_number
from asphalt_batch.workbook.values.period_text import read_period

cases = st.sampled_from([str, str.upper, str.lower])
dates = st.dates(dt.date(1950, 1, 1), dt.date(2100, 12, 31))
noise = st.text() | st.text("0123456789.,-/ '’eEqQmar%[]()²٣１年月t")


@given(
    st.integers(0, 10**12),
    st.integers(0, 5),
    st.sampled_from(["|.", ",|.", " |.", "'|.", "|,", ".|,", "\u00a0|,", "\u202f|,"]),
)
def test_a_number_is_read_right_or_found_ambiguous(digits, places, convention):
    number, (grouping, mark) = Decimal(digits).scaleb(-places), convention.split("|")
    text = read_number(f"{number:,f}".translate({ord(","): grouping, ord("."): mark}))
    assert text.resolve(mark) == float(number)
    assert text.resolve(None) in (float(number), None)


@given(noise)
def test_any_text_is_a_number_or_none(text):
    number = read_number(text)
    assert number is None or not any(map(math.isnan, number.values))


@given(
    dates,
    st.sampled_from(
        ["%Y-%m", "%Y%m", "%m/%Y", "%m.%Y", "%b %Y", "%B, %Y", "%Y %b", "%d %B %Y", "%b %d, %Y",
         "%Y-%m-%d", "%Y-%m-%dT08:30:00", "%Y/%m/%d 00:00", "%YM%m"]
    ),
    cases,
)  # fmt: skip
def test_a_month_in_any_spelling(date, spelling, case):
    assert str(read_period(case(date.strftime(spelling))).resolve(None)) == f"{date:%Y-%m}"


@given(dates, st.sampled_from([("%d/%m/%Y", "day-first"), ("%m-%d-%Y", "month-first")]))
def test_day_and_month_are_never_swapped_in_silence(date, convention):
    period = read_period(date.strftime(convention[0]))
    assert str(period.resolve(convention[1])) == f"{date:%Y-%m}"
    assert period.resolve(None) in (period.resolve(convention[1]), None)


@given(noise | st.floats() | st.integers())
def test_any_cell_is_a_canonical_period_or_none(cell):
    period = read_period(cell)
    for meaning in period.meanings if period else ():
        assert re.fullmatch(r"([12][0-9]{3})?-?(0[1-9]|1[0-2]|Q[1-4])?", str(meaning))
        assert meaning.year is None or 1950 <= meaning.year <= 2100


@given(
    st.sampled_from([(spec, column) for spec in SHEETS for column in spec.columns]),
    st.sampled_from(["metric", "us"]),
    cases,
    st.sampled_from([" ", "  ", "\n", "\u00a0", "_x000D_\n"]),
    st.sampled_from(["[]", "()"]),
    st.sampled_from(["", "*", ":", " (optional)"]),
)
def test_a_header_however_it_is_typed(declared, units, case, space, brackets, ending):
    spec, column = declared
    text = case(column.header(units)).replace(" ", space).translate(str.maketrans("[]", brackets))
    heading = read_heading(text + ending, spec, Options())
    assert (heading.column, heading.near_miss) == (column, False)


@given(noise, st.sampled_from(SHEETS))
def test_any_text_is_a_header_of_the_sheet_or_unknown(text, spec):
    assert read_heading(text, spec, Options()).column in (None, *spec.columns)
