"""A `Document` as HTML: a part of a page, or a page of its own."""

from pathlib import Path

from markupsafe import Markup

from asphalt_batch.reporting.content.document import Document
from asphalt_batch.reporting.web.cells import as_text, is_crowded, rows_of, table_of
from asphalt_batch.reporting.web.plots import plot_of
from asphalt_batch.reporting.web.templates import render


def template_values(document: Document) -> dict[str, object]:
    """Return the document, with the functions that a template needs to draw its blocks."""
    return {
        "document": document,
        "kind_of": lambda block: type(block).__name__,
        "rows_of": rows_of,
        "is_crowded": is_crowded,
        "as_text": as_text,
        "table_of": table_of,
        "plot_of": plot_of,
    }


def document_html(document: Document) -> Markup:
    """Return the document's title and sections, for a page that has the styles of report.css."""
    return Markup(render("document.html", **template_values(document)))


def write_document_html(document: Document, path: Path) -> None:
    """Write the document as a self-contained page that makes no network request."""
    page = render("page.html", title=document.title, opening=document_html(document))
    path.write_text(page, encoding="utf-8", newline="\n")
