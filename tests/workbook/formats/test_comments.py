"""The sender's comments are read from every format, and our own notes are not."""

import struct
from pathlib import Path

import openpyxl
import pytest
from openpyxl.comments import Comment

from asphalt_batch.factors import local_table
from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.editor import EditableWorkbook
from asphalt_batch.workbook.editor.notes import add_notes
from asphalt_batch.workbook.formats import read_sheets
from asphalt_batch.workbook.formats.comments import record_comment, template_notes
from asphalt_batch.workbook.template import blank_workbook
from asphalt_batch.workspace.operator import roster
from tests.support.workbooks import HEAD, hot_mix, parts_of, patch, write, write_parts
from tests.support.xlsb import _record, _text, write_xlsb

STORED_TEMPLATE = Path(__file__).parents[2] / "stored" / "template-format-1.xlsx"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
LONG = " ".join(["Ełk"] * 2000)


def comments_in(path):
    sheets = read_sheets(path.read_bytes(), path.name)
    return {(sheet.name, *at): text for sheet in sheets for at, text in sheet.comments.items()}


def commented(path):
    def add_comment(book):
        book["Hot mix"]["C2"].comment = Comment("Ann Lee:\nThis is\nin kg.", "Ann Lee")

    return write(path, hot_mix(("North", "2026-03", 1000)), add_comment)


def test_the_help_of_every_column_is_on_the_list_of_our_notes():
    specs = (*SHEETS, local_table.SHEET, roster.SHEET)
    texts = {column.help for spec in specs for column in spec.columns if column.in_template}
    assert texts - set(template_notes()) == set()


def test_the_first_release_s_template_has_no_comments():
    assert comments_in(STORED_TEMPLATE) == {}


@pytest.mark.parametrize(
    ("text", "author", "expected"),
    [
        ("Ann:\nIn kg.", "Ann", "In kg."),
        ("Ann:\n", "Ann", None),
        ("Asphalt blown.", "Author", None),
        ("Asphalt blown.\nOurs is in kg.", "Help", "Ours is in kg."),
        ("asphalt-batch:\nRegion is blank.", "Unknown Author", None),
        ("In kg.\n\nasphalt-batch:\nRegion is blank.", "asphalt-batch", "In kg."),
        ("Region is blank.", "asphalt-batch", None),
        (
            "[Threaded comment]\n\nYour version of Excel allows you to read this. Learn more: "
            "https://go.microsoft.com/fwlink/?linkid=870924\n\nComment:\n    In kg.",
            "",
            "In kg.",
        ),
    ],
)
def test_only_the_sender_s_words_are_kept(text, author, expected):
    record_comment(sheet := Sheet("Hot mix"), (1, 2), text, author)
    assert sheet.comments.get((1, 2)) == expected


def test_a_thread_replaces_its_copy_in_a_note(tmp_path):
    path = commented(tmp_path / "book.xlsx")
    kind = "http://schemas.microsoft.com/office/2017/10/relationships/threadedComment"
    link = f'<Relationship Id="t" Type="{kind}" Target="../threads.xml"/></Relationships>'
    parts, links = parts_of(path), "xl/worksheets/_rels/sheet1.xml.rels"
    parts[links] = parts[links].replace(b"</Relationships>", link.encode())
    parts["xl/threads.xml"] = (
        '<ThreadedComments xmlns="urn:threads">'
        '<threadedComment ref="C2"><text>Is it kg?</text></threadedComment>'
        '<threadedComment ref="C2"><text>Yes.</text></threadedComment></ThreadedComments>'
    )
    assert comments_in(write_parts(path, parts)) == {("Hot mix", 1, 2): "Is it kg? Yes."}


def test_damaged_comments_give_a_warning_and_the_cells_are_read(tmp_path):
    path = commented(tmp_path / "book.xlsx")
    patch(path, "</comments>", "", "xl/comments/comment1.xml")
    (sheet,) = read_sheets(path.read_bytes(), path.name)
    assert [warning.code for warning in sheet.warnings] == ["comments-damaged"]
    assert sheet.rows[1][2] == 1000


def test_a_note_in_an_xlsb(tmp_path):
    path = write_xlsb(tmp_path / "book.xlsb", "Hot mix", [HEAD, ["North", "2026-03", 1000]])
    link = f'<Relationship Id="c" Type="{LINKS}/comments" Target="../comments1.bin"/>'
    notes = {
        "xl/worksheets/_rels/sheet1.bin.rels": f"<Relationships>{link}</Relationships>",
        "xl/comments1.bin": _record(632, _text("Ann"))
        + _record(635, struct.pack("<5I16x", 0, 1, 1, 2, 2))
        + _record(637, b"\1" + _text("Ann:\nIn kg.") + bytes(4)),
    }
    assert comments_in(write_parts(path, parts_of(path) | notes)) == {("Hot mix", 1, 2): "In kg."}


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_a_marked_up_template_after_libreoffice_has_saved_it(tmp_path, libreoffice, ending):
    book = blank_workbook(SHEETS, "metric")
    book["Hot mix"]["A2"] = "North"
    book["Hot mix"]["A2"].comment = Comment("This is\nin kg.", "Ann")
    book["Cutback"]["E9"].comment = Comment(LONG, "Ann")
    book.save(path := tmp_path / "marked.xlsx")
    copy = EditableWorkbook(path.read_bytes())
    ours = dict.fromkeys([(0, 0), (1, 0), (1, 1)], "Period is blank.")
    add_notes(copy.parts, copy.open_sheet("Hot mix"), ours)
    copy.parts.save(path)
    assert "Period is blank." in openpyxl.load_workbook(path)["Hot mix"]["B2"].comment.text
    saved, old_template = libreoffice.convert([path, STORED_TEMPLATE], ending, tmp_path / "saved")
    expected = {("Hot mix", 1, 0): "This is in kg.", ("Cutback", 8, 4): LONG}
    assert comments_in(path) == comments_in(saved) == expected
    assert comments_in(old_template) == {}
