"""A blank workbook with drop-downs, cell validation and help, from the column declarations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import openpyxl
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from asphalt_batch.common.text import join_words
from asphalt_batch.units import names_of, unit_named
from asphalt_batch.workbook.columns import FACILITY, PERIOD, REGION, UNIT, Column, TableSpec
from asphalt_batch.workbook.formats.limits import ROWS
from asphalt_batch.workbook.structure.sheet_names import HELP_SHEET
from asphalt_batch.workbook.structure.statements import ABOUT

if TYPE_CHECKING:
    import pandas as pd

_DARK_BLUE = "FF17324D"
_REQUIRED_HEADER = (
    Font("Calibri", 11, bold=True, color="FFFFFFFF"),
    PatternFill("solid", fgColor=_DARK_BLUE),
)
_OPTIONAL_HEADER = (
    Font("Calibri", 11, bold=True, color=_DARK_BLUE),
    PatternFill("solid", fgColor="FFDCE6F0"),
)
_WRAPPED = Alignment(wrap_text=True, vertical="top")
_INSTRUCTIONS = (
    "Fill in the sheets that apply to you, one row for each amount. Leave the others empty.",
    "Dark headers are required. Light ones are optional, "
    "but each replaces a default with your data.",
    "Click a cell to see what goes in it. Cells with an arrow have a list to choose from.",
    "If all rows share one region or period, give it once on the About sheet.",
    "Units are in the headers. You may change one, such as [t] to [short ton]. "
    "Never write just 'ton'.",
    "Type percentages as 35 or 35%, not as 0.35.",
    "If nothing was used, enter 0 or NO. If you do not know, enter NE.",
    "Total rows are fine. To leave any row out, add a column Count and enter no; yes counts it.",
)


def blank_workbook(specs: Sequence[TableSpec], units: str) -> openpyxl.Workbook:
    """Return the template: a help sheet, an About sheet and an empty sheet for each spec.

    `units` is "metric" or "us", and decides the units in the headers.
    """
    book = openpyxl.Workbook()
    book.properties.creator = "asphalt-batch"
    _write_help_sheet(book.worksheets[0], specs, units)
    _write_about_sheet(book.create_sheet(ABOUT))
    for spec in specs:
        _add_table(book.create_sheet(spec.name), spec, units)
    return book


def filled_table(spec: TableSpec, table: pd.DataFrame) -> openpyxl.Workbook:
    """Return a workbook of one sheet with the rows of `table`, whose columns are spec keys."""
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title = spec.name
    _add_table(sheet, spec, "metric")
    headers = {column.key: column.header() for column in spec.columns}
    add_rows(sheet, table.rename(columns=headers).to_dict("records"))
    return book


def blank_tables(*specs: TableSpec) -> openpyxl.Workbook:
    """Return a workbook with an empty sheet for each spec."""
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for spec in specs:
        _add_table(book.create_sheet(spec.name), spec, "metric")
    return book


def blank_tables_with_help(
    specs: Sequence[TableSpec],
    instructions: Iterable[str],
    examples: Mapping[str, Sequence[Sequence[object]]],
) -> openpyxl.Workbook:
    """Return `blank_tables` after a help sheet, which has each sheet's `examples` by its name.

    The examples are not on the sheets themselves, where they would count if someone left them.
    """
    book = blank_tables(*specs)
    book.properties.creator = "asphalt-batch"
    sheet = book.create_sheet(HELP_SHEET, 0)
    _write_instructions(sheet, instructions)
    for spec in specs:
        sheet.append([" "])
        sheet.append([f"{spec.name}: {spec.help}"])
        sheet.cell(sheet.max_row, 1).font = Font("Calibri", 13, bold=True, color=_DARK_BLUE)
        for column in spec.columns:
            sheet.append([column.header(), column.help])
        sheet.append([" "])
        sheet.append([f"Examples for the sheet {spec.name}. They are not counted."])
        sheet.append([column.header() for column in spec.columns])
        for cell in sheet[sheet.max_row][: len(spec.columns)]:
            cell.font, cell.fill = _OPTIONAL_HEADER
        for example in examples[spec.name]:
            sheet.append(example)
            for cell in sheet[sheet.max_row][: len(example)]:
                cell.font = Font("Calibri", 11, italic=True)
                cell.alignment = Alignment(horizontal="left")
                if isinstance(cell.value, str):  # so that a copy of 5-9 can be edited as text
                    cell.number_format = "@"
    for index in range(1, max(len(spec.columns) for spec in specs) + 1):
        sheet.column_dimensions[get_column_letter(index)].width = 20
    fit_to_page(sheet)
    return book


def add_rows(sheet: Any, rows: Iterable[Mapping[Any, object]]) -> None:
    """Append rows, each a mapping from header to value. NaN and '' become empty cells."""
    headers = [cell.value for cell in sheet[1]]
    for row in rows:
        values = (row.get(header) for header in headers)
        sheet.append([value if value == value and value != "" else None for value in values])


def fit_to_page(sheet: Any) -> None:
    """Print the sheet in landscape, one page wide."""
    sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
    sheet.sheet_properties.pageSetUpPr.fitToPage = True


def _add_table(sheet: Any, spec: TableSpec, units: str) -> None:
    """Write a spec's header row, and give each column its width, help and validation."""
    for index, column in enumerate((column for column in spec.columns if column.in_template), 1):
        letter, header = get_column_letter(index), column.header(units)
        cell = sheet.cell(1, index, header)
        cell.font, cell.fill = _REQUIRED_HEADER if column.required else _OPTIONAL_HEADER
        cell.alignment = Alignment(wrap_text=True, vertical="center")
        cell.comment = Comment(column.help, "Help", height=90, width=300)
        wide = column.key in ("notes", "reference")
        sheet.column_dimensions[letter].width = 40 if wide else min(max(len(header) + 2, 14), 20)
        if column.type in ("text", "period"):  # or Excel drops leading zeros and makes dates
            sheet.column_dimensions[letter].number_format = "@"
        validation = _validation(column, spec, units, f"{letter}2")
        validation.add(f"{letter}2:{letter}{ROWS}")
        sheet.add_data_validation(validation)
    sheet.row_dimensions[1].height = 32
    sheet.freeze_panes = "A2"
    fit_to_page(sheet)


def _validation(
    column: Column, spec: TableSpec | None, units: str, first_cell: str
) -> DataValidation:
    """Return a column's rule: its help text, and a drop-down list or a range of numbers.

    `first_cell` is the address of the column's first value, which a custom rule refers to.
    """
    rule = DataValidation(allow_blank=True, showInputMessage=True, showErrorMessage=True)
    rule.promptTitle = rule.errorTitle = column.name
    rule.prompt = column.help
    choices = (
        names_of(spec.by_key[spec.primary].kinds)
        if column is UNIT and spec
        else list(column.choices)
    )
    if len(",".join(choices)) > 255:  # more than Excel's list can hold
        return rule
    if choices:
        rule.type, rule.formula1 = "list", f'"{",".join(choices)}"'
        rule.error = f"Choose {join_words(choices, 'or')}."
        if column.grade_pattern:
            rule.error += " A grade is fine too."
        allows_other_text = column.grade_pattern or (column.type == "text" and column.choices)
        rule.errorStyle = "information" if allows_other_text else "stop"
    elif column.additive or column.takes_keys:
        keys = ",".join(f'{first_cell}="{key}"' for key in ("NO", "NE", "NA", "IE", "C"))
        rule.type, rule.formula1 = (
            "custom",
            f"OR(AND(ISNUMBER({first_cell}),{first_cell}>=0),{keys})",
        )
        rule.error = (
            "Enter a number that is 0 or more, or NO (not occurring) or NE (not estimated)."
        )
    elif column.type == "number":
        unit = unit_named(column.us_unit if units == "us" else "", column.kinds)
        low, high = (
            unit.from_internal(limit) if unit else limit
            for limit in (column.minimum, column.maximum)
        )
        rule.type, rule.operator = "decimal", "between"
        rule.formula1, rule.formula2 = f"{low:.6G}", f"{high:.6G}"
        rule.error = f"Enter a number from {low:,.3g} to {high:,.0f}."
        rule.errorStyle = "warning" if len(names_of(column.kinds)) > 2 or column.us_unit else "stop"
    return rule


def _write_about_sheet(sheet: Any) -> None:
    """Write the cells for a region, period and facility that apply to the whole workbook."""
    for row, column in enumerate((REGION, PERIOD, FACILITY), 1):
        label = sheet.cell(row, 1, column.name)
        label.font, label.fill = _OPTIONAL_HEADER
        sheet.cell(row, 2).number_format = "@"
        sheet.cell(row, 2).fill = PatternFill("solid", fgColor="FFFFFBE6")
        sheet.cell(row, 3, f"Optional: applies to every row that leaves {column.name} blank.")
        validation = _validation(column, None, "", "")
        validation.add(f"B{row}")
        sheet.add_data_validation(validation)
    for letter, width in zip("ABC", (14, 30, 60), strict=True):
        sheet.column_dimensions[letter].width = width
    fit_to_page(sheet)


def _write_instructions(sheet: Any, instructions: Iterable[str]) -> None:
    sheet.sheet_view.showGridLines = False
    sheet.append(["How to fill in this workbook"])
    sheet["A1"].font = Font("Calibri", 16, bold=True, color=_DARK_BLUE)
    for line in instructions:
        sheet.append([line])


def _write_help_sheet(sheet: Any, specs: Sequence[TableSpec], units: str) -> None:
    """Write the instructions, and explain each column: first the shared ones, then by sheet."""
    sheet.title = HELP_SHEET
    _write_instructions(sheet, _INSTRUCTIONS)
    activity = [spec for spec in specs if PERIOD in spec.columns]
    shared = []
    if len(activity) > 1:
        shared = [
            column
            for column in activity[0].columns
            if all(column in spec.columns for spec in activity)
        ]
    sections = [("Every sheet", "", shared)] if shared else []
    sections += [
        (spec.name, spec.help, [column for column in spec.columns if column not in shared])
        for spec in specs
    ]
    for title, about, columns in sections:
        sheet.append([" "])
        sheet.append([title, about, ""])
        for cell in sheet[sheet.max_row]:
            cell.font, cell.fill = _REQUIRED_HEADER
        for column in (column for column in columns if column.in_template):
            accepted_values = join_words(column.choices or names_of(column.kinds), "or")
            header = column.header(units) + (" (required)" if column.required else "")
            sheet.append([header, column.help, accepted_values])
            for cell in sheet[sheet.max_row]:
                cell.alignment = _WRAPPED
    for letter, width in zip("ABC", (34, 80, 52), strict=True):
        sheet.column_dimensions[letter].width = width
    fit_to_page(sheet)
