"""Writing a table as a real .xlsx file."""

import datetime

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell


class Places:
    """Where each row and column ended up, for formulas."""

    def __init__(self, table):
        rows = [*table.over_header, table.header, *table.rows]
        self.rows = {row: len(table.above) + index for index, row in enumerate(rows)}
        self.columns = {key: index for index, key in enumerate(table.keys)}

    def cell(self, row, key):
        return xl_rowcol_to_cell(self.rows[row], self.columns[key])

    def ranges(self, spots, *, over_subtotals=False):
        """The (row, key) pairs, which lie in one row or one column, as the fewest ranges."""
        runs = []
        spanned = {
            index
            for row, index in self.rows.items()
            if not row.cells or (over_subtotals and row.is_subtotal)
        }
        for spot in sorted((self.rows[row], self.columns[key]) for row, key in spots):
            if runs and _follows(runs[-1][-1], spot, spanned):
                runs[-1].append(spot)
            else:
                runs.append([spot])
        ends = (dict.fromkeys((run[0], run[-1])) for run in runs)
        return ",".join(":".join(xl_rowcol_to_cell(*spot) for spot in end) for end in ends)


def _follows(last, spot, spanned):
    if spot[0] == last[0]:
        return spot[1] == last[1] + 1
    return spanned.issuperset(range(last[0] + 1, spot[0]))


def write(table, path):
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        # Excel does not ask for a full calculation on loading, which would void saved values.
        book.calc_on_load = False
        if table.manual_calculation:
            book.set_calc_mode("manual")
        _write_table(book, table)
        for name, lines in table.other_sheets.items():
            _write_lines(book.add_worksheet(name), 0, lines)


def _write_lines(sheet, top, lines):
    for index, line in enumerate(lines):
        sheet.write_row(top + index, 0, line)


def _write_table(book, table):
    sheet, places = book.add_worksheet(table.sheet_name), Places(table)
    sheet.set_column(0, len(table.keys), 18)
    _write_lines(sheet, 0, table.above)
    for row, index in places.rows.items():
        for key, column in places.columns.items():
            cell = row.cells.get(key)
            if cell and cell.value is not None:
                has_unit = row is table.header and key in table.amount_keys
                value = f"{cell.value}{table.unit_suffix}" if has_unit else cell.value
                _write_cell(book, sheet, (index, column), cell, value, places)
    _write_lines(sheet, max(places.rows.values()) + 1, table.below)


def _write_cell(book, sheet, at, cell, value, places):
    style = dict(cell.style)
    if isinstance(value, datetime.date):
        style["num_format"] = "yyyy-mm-dd"
    look = book.add_format(style) if style else None
    if cell.down or cell.across:
        sheet.merge_range(*at, at[0] + cell.down, at[1] + cell.across, "", look)
    if cell.formula:
        sheet.write_formula(*at, cell.formula(places), look, value)
    elif cell.superscript:
        raised = book.add_format({"font_script": 1})
        sheet.write_rich_string(*at, str(value), raised, cell.superscript)
    else:
        sheet.write(*at, value, look)
