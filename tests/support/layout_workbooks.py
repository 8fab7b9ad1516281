"""Filling in a layout workbook as a compiler would, by the labels and addresses that it shows.

with LayoutForm(path) as form:  # saves at the end
    form.page("Sheet1").fill(
        "Hot mix",
        rows={3: "Header", 16: "Total"},
        columns={"A": "Period", "B": "Amount"},
        values={"Region": ("North", "A1"), "Unit": "t"},
    )
    form.answer("'Ton' means", "short")
    form.words({"AC *": "Hot mix"})
"""

import openpyxl


def _cell_with(cells, text):
    return next(cell for cell in cells if cell.value == text)


class LayoutForm:
    def __init__(self, path):
        self.path, self.book = path, openpyxl.load_workbook(path)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.save()

    def save(self, path=None):
        self.book.save(path or self.path)
        return path or self.path

    def page(self, sheet=None):
        """The first page that shows this sheet of the sender's, or else the first of all."""
        pages = (tab for tab in self.book if tab["A1"].value == "Sender's sheet")
        return Page(next(tab for tab in pages if sheet in (None, tab["C1"].value)))

    def copy_page(self, sheet=None):
        return Page(self.book.copy_worksheet(self.page(sheet).tab))

    def answer(self, label, answer):
        """Fill in one of the boxes for the whole file."""
        _cell_with(self.book["Start"]["A"], label).offset(column=1).value = answer

    def list_sheets(self, answers):
        """Answer in the first sheet's list, by a sheet's name or 'Every sheet with no answer'."""
        cells = self.book["Start"]["A"]
        listed = cells[_cell_with(cells, "Sheet").row :]
        for name, answer in answers.items():
            _cell_with(listed, name).offset(column=3).value = answer

    def words(self, meanings):
        cells = self.book["Words"]["A"]
        listed = cells[_cell_with(cells, "The sender's word").row :]
        for word, meaning in meanings.items():
            cell = next(cell for cell in listed if cell.value in (word, None))
            cell.value, cell.offset(column=1).value = word, meaning

    def problems(self):
        """The place and the text of each entry under 'What to correct'."""
        rows = [row[:2] for row in self.book["Start"].values]
        if ("What to correct", None) not in rows:
            return []
        listed = rows[rows.index(("What to correct", None)) + 1 :]
        return listed[: listed.index((None, None))]


class Page:
    def __init__(self, tab):
        self.tab = tab

    def fill(
        self, sheet_is=None, *, rows=(), columns=(), products=(), units=(), values=(), options=()
    ):
        """Rows are the sender's numbers, and columns the sender's letters or a range, as 'B:M'.

        Each of `values` is a value, or a value and where it is written. `options` are by label.
        An answer of None clears its box.
        """
        if sheet_is is not None:
            self.tab.cell(self._row("This sheet is"), 3).value = sheet_is
        for number, mark in dict(rows).items():
            self.tab.cell(self._senders_row(number), 1).value = mark
        for label, answers in (
            ("This column is", columns),
            ("Its product (optional)", products),
            ("Its unit (optional)", units),
        ):
            for letters, answer in dict(answers).items():
                first, _, last = letters.partition(":")
                for column in range(self._column(first), self._column(last or first) + 1):
                    self.tab.cell(self._row(label), column).value = answer
        for label, answer in (dict(values) | dict(options)).items():
            labels = self.tab[self._row("If no column gives it:")][2:]
            box = _cell_with(labels, label if label in [cell.value for cell in labels] else None)
            box.value = label
            for below, text in enumerate(answer if isinstance(answer, tuple) else (answer,), 1):
                box.offset(row=below).value = text
        return self

    def cell(self, letter, number):
        """The cell that shows the sender's cell."""
        return self.tab.cell(self._senders_row(number), self._column(letter))

    def _row(self, label):
        return _cell_with(self.tab["A"], label).row

    def _senders_row(self, number):
        return next(cell.row for cell in self.tab["B"] if str(cell.value).split()[0] == str(number))

    def _column(self, letter):
        return _cell_with(self.tab[self._row("This row is")], letter).column
