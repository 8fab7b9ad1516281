"""A Document as a page and as a mail."""

import email
import email.policy
from math import nan

import pandas as pd

from asphalt_batch.reporting.content.document import (
    Chart,
    Document,
    KeyFigure,
    KeyFigures,
    Map,
    Section,
    SideBySide,
    Table,
    Text,
)
from asphalt_batch.reporting.maps.drawing import MapDrawing
from asphalt_batch.reporting.web.cells import as_text, rows_of
from asphalt_batch.reporting.web.document import write_document_html
from asphalt_batch.reporting.web.mail_content import compose, document_mail
from asphalt_batch.reporting.web.plots import plot_of

TABLE = Table(
    "Plants",
    pd.DataFrame({"Plant": ["<b>A", "B"], "May": [1234.4, nan], "Change [%]": [-12.2, 0.2]}),
    marks=pd.DataFrame({"May": ["†", "NE"]}),
    shades=pd.DataFrame({"May": [1, -1]}),
)
AMOUNTS = pd.DataFrame({"Given": [1, nan, 0], "Spread": [3, nan, nan]}, ["Jan", "Feb", "Mar"])
MARKS = pd.Series({"Jan": "†", "Feb": "missing", "Mar": ""})
BLOCKS = [
    KeyFigures([KeyFigure("VOC", 4.9, "t", "†", ["Rose 3%."]), KeyFigure("CO", nan, "t", "NE")]),
    SideBySide(TABLE, Map("Where", MapDrawing("<svg id='map'/>", b"PNG", [("#ccc", "No report")]))),
    *(Chart(kind, kind, AMOUNTS, MARKS) for kind in ("bars", "columns", "lines")),
    Text(["Ask North."], "list"),
]
DOCUMENT = Document("Asphalt", "North, 2026", [Section("How much", BLOCKS)])


def test_cells_keep_their_marks_and_a_gap_has_its_own_colour():
    assert as_text(TABLE) == [
        "Plant     May  Change [%]",
        "<b>A   1,234†        −12%",
        "B          NE         <1%",
    ]
    assert [row[1].colour for row in rows_of(TABLE)] == ["", "#8fb8dc", "#ffd9a0"]


def test_series_are_stacked_and_a_gap_is_not_drawn_as_zero():
    bars = plot_of(Chart("", "columns", AMOUNTS, MARKS)).bars
    assert [bar.value for bar in bars] == ["4.00†", "missing", "0"]
    assert [[(part.start, part.end) for part in bar.segments] for bar in bars] == [
        [(0, 25), (25, 100)],
        [],
        [(0, 0)],
    ]


def test_a_loss_is_drawn_below_zero():
    plot = plot_of(Chart("", "columns", pd.DataFrame({"Amount": [3], "Method": [-1]})))
    assert [(part.start, part.end) for part in plot.bars[0].segments] == [(25, 100), (25, 0)]
    assert plot.ticks[:2] == [(0, "-1"), (25, "0")]


def test_a_page_has_every_block_and_escapes_names(tmp_path):
    write_document_html(DOCUMENT, tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for text in (
        "4.90 <span>t<sup>†",
        ">NE<",
        "&lt;b&gt;A",
        "<svg id='map'/>",
        "No report",
        "Ask North",
    ):
        assert text in page
    assert page.count(">missing<") == 3 and "nan" not in page


def test_both_bodies_of_a_mail_have_the_figures_and_the_map_is_no_attachment():
    sent = compose(document_mail(DOCUMENT, []), {"Subject": "Asphalt"}, 1e6)
    mail = email.message_from_bytes(sent, policy=email.policy.default)
    html, text = (mail.get_body([kind]).get_content() for kind in ("html", "plain"))
    for body in (html, text):
        for shown in ("4.90 t†", "Rose 3%.", "1,234†", "−12%", "4.00†", "missing", "Ask North."):
            assert shown in body
    (picture,) = (part for part in mail.walk() if part.get_content_type() == "image/png")
    assert picture.get_content() == b"PNG" and f"cid:{picture['Content-ID'][1:-1]}" in html
    assert "<svg" not in html and "<b>A" not in html and not list(mail.iter_attachments())
