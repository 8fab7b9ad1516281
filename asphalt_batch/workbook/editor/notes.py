"""Our notes on cells, beside the sender's own. Excel shows a note only if a VML shape draws it."""

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement

from asphalt_batch.common.addresses import address
from asphalt_batch.workbook.editor.page import Page, position
from asphalt_batch.workbook.editor.parts import Parts, child, legal, link_id

Position = tuple[int, int]

_AUTHOR = "asphalt-batch"
# Programs rewrite a note's author, and ours may follow the sender's words in one note.
_SIGNATURE = f"{_AUTHOR}:\n"
_NOTES_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.comments+xml"
_DRAWING_TYPE = "application/vnd.openxmlformats-officedocument.vmlDrawing"
_NAMESPACES = (
    b'xmlns:v="urn:schemas-microsoft-com:vml" xmlns:o="urn:schemas-microsoft-com:office:office" '
    b'xmlns:x="urn:schemas-microsoft-com:office:excel"'
)
_DRAWING = (
    b'<xml %s><o:shapelayout v:ext="edit"><o:idmap v:ext="edit" data="1"/></o:shapelayout></xml>'
    % _NAMESPACES
)
_SHAPE_TYPE = (
    b'<v:shapetype %s id="_x0000_t202" coordsize="21600,21600" o:spt="202" '
    b'path="m,l,21600r21600,l21600,xe"><v:stroke joinstyle="miter"/>'
    b'<v:path gradientshapeok="t" o:connecttype="rect"/></v:shapetype>' % _NAMESPACES
)
_SHAPE = (
    b'<v:shape %s id="_x0000_s%d" type="#_x0000_t202" fillcolor="#ffffe1" style="position:absolute;'
    b'margin-left:60pt;margin-top:2pt;width:360px;height:150px;visibility:hidden">'
    b'<v:fill color2="#ffffe1"/><v:textbox/><x:ClientData ObjectType="Note"><x:MoveWithCells/>'
    b"<x:SizeWithCells/><x:AutoFill>False</x:AutoFill><x:Row>%d</x:Row><x:Column>%d</x:Column>"
    b"</x:ClientData></v:shape>"
)


def clear_notes(parts: Parts, page: Page) -> list[Position]:
    """Returns the cells that had a note of ours."""
    marked, gone = [], set()
    for name in parts.targets(page.part, "/comments").values():
        authors = [each.text for each in parts.tree(name).iter("author")]
        ours = {str(index) for index, author in enumerate(authors) if author == _AUTHOR}
        notes = _note_list(parts.tree(name))
        for note in notes:
            theirs, signed, _ = _text(note).partition(_SIGNATURE)
            if signed or note.get("authorId") in ours:
                marked.append(position(note.attrib["ref"]))
                if signed and theirs.strip():
                    _set_text(note, theirs.rstrip())
                else:
                    gone.add(marked[-1])
        notes[:] = [note for note in notes if position(note.attrib["ref"]) not in gone]
    if gone:
        drawing = _drawing(parts, page)
        parts.write(drawing, _without_shapes(parts.read(drawing), gone))
    return marked


def add_notes(parts: Parts, page: Page, texts: Mapping[Position, str]) -> None:
    if not texts:
        return
    root = _notes_part(parts, page)
    authors, notes = child(root, "authors", ("authors",)), _note_list(root)
    if _AUTHOR not in (each.text for each in authors):
        SubElement(authors, "author").text = _AUTHOR
    author = str([each.text for each in authors].index(_AUTHOR))
    theirs = {position(note.attrib["ref"]): note for note in notes}
    for cell, text in texts.items():
        if (note := theirs.get(cell)) is None:
            note = SubElement(notes, "comment", ref=address(*cell), authorId=author)
        _set_text(note, f"{_text(note)}\n\n{_SIGNATURE}{text}".lstrip())
    drawing = _drawing(parts, page)
    parts.write(drawing, _with_shapes(parts.read(drawing), [c for c in texts if c not in theirs]))


def _note_list(root: Element) -> Element:
    return child(root, "commentList", ("authors", "commentList"))


def _text(note: Element) -> str:
    return "".join(each.text or "" for each in note.iter("t"))


def _set_text(note: Element, text: str) -> None:
    body = child(note, "text", ("text",))
    body.clear()
    SubElement(body, "t", {"xml:space": "preserve"}).text = legal(text)


def _notes_part(parts: Parts, page: Page) -> Element:
    for name in parts.targets(page.part, "/comments").values():
        return parts.tree(name)
    root = Element("comments", xmlns=parts.namespace)
    parts.link(page.part, "comments", parts.add("xl/comments{}.xml", root, _NOTES_TYPE))
    return root


def _drawing(parts: Parts, page: Page) -> str:
    reference = page.section("legacyDrawing")
    if not link_id(reference):
        name = parts.add("xl/drawings/vmlDrawing{}.vml", _DRAWING, _DRAWING_TYPE)
        reference.attrib.update(parts.link(page.part, "vmlDrawing", name))
    return parts.targets(page.part)[link_id(reference)]


def _with_shapes(drawing: bytes, cells: list[Position]) -> bytes:
    """As text, since the VML that Excel writes is not always well-formed."""
    last = max(map(int, re.findall(rb"_x0000_s(\d+)", drawing)), default=1024)
    shapes = [_SHAPE % (_NAMESPACES, number, *cell) for number, cell in enumerate(cells, last + 1)]
    shape_type = b"" if b'id="_x0000_t202"' in drawing else _SHAPE_TYPE
    start, end, rest = drawing.rpartition(b"</xml>")
    return b"".join([start, shape_type, *shapes, end, rest])


def _without_shapes(drawing: bytes, cells: set[Position]) -> bytes:
    def kept(shape: re.Match[bytes]) -> bytes:
        place = re.search(rb"(?s)Row>(\d+)<.*?Column>(\d+)<", shape.group())
        return b"" if place and (int(place[1]), int(place[2])) in cells else shape.group()

    return re.sub(rb"(?s)<(\w+):shape\s[^>]*(?<!/)>.*?</\1:shape>", kept, drawing)
