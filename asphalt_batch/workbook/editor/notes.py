"""Our notes on cells, beside the sender's own. Excel shows a note only if a VML shape draws it."""

import re
from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement

from asphalt_batch.common.addresses import address
from asphalt_batch.workbook.editor.parts import PackageParts, ensure_child, link_id, xml_safe
from asphalt_batch.workbook.editor.sheet import EditableSheet, position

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
_EMPTY_DRAWING = (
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


def clear_notes(parts: PackageParts, sheet: EditableSheet) -> list[Position]:
    """Remove our notes, keep the sender's words, and return the cells that had a note of ours."""
    marked = []
    removed = set()
    for name in parts.targets(sheet.part, "/comments").values():
        authors = [author.text for author in parts.edit(name).iter("author")]
        our_author_ids = {str(index) for index, author in enumerate(authors) if author == _AUTHOR}
        notes = _note_list(parts.edit(name))
        for note in notes:
            senders_text, signature, _ = _note_text(note).partition(_SIGNATURE)
            if signature or note.get("authorId") in our_author_ids:
                marked.append(position(note.attrib["ref"]))
                if signature and senders_text.strip():
                    _set_note_text(note, senders_text.rstrip())
                else:
                    removed.add(marked[-1])
        notes[:] = [note for note in notes if position(note.attrib["ref"]) not in removed]
    if removed:
        drawing = _drawing_part(parts, sheet)
        parts.write(drawing, _without_shapes(parts.read(drawing), removed))
    return marked


def add_notes(parts: PackageParts, sheet: EditableSheet, texts: Mapping[Position, str]) -> None:
    """Add a signed note to each cell in `texts`, below the sender's note if there is one."""
    if not texts:
        return
    root = _notes_part(parts, sheet)
    authors = ensure_child(root, "authors", ("authors",))
    notes = _note_list(root)
    if _AUTHOR not in (entry.text for entry in authors):
        SubElement(authors, "author").text = _AUTHOR
    author_id = str([entry.text for entry in authors].index(_AUTHOR))
    existing_notes = {position(note.attrib["ref"]): note for note in notes}
    for cell, text in texts.items():
        if (note := existing_notes.get(cell)) is None:
            note = SubElement(notes, "comment", ref=address(*cell), authorId=author_id)
        _set_note_text(note, f"{_note_text(note)}\n\n{_SIGNATURE}{text}".lstrip())
    drawing = _drawing_part(parts, sheet)
    parts.write(
        drawing,
        _with_shapes(parts.read(drawing), [cell for cell in texts if cell not in existing_notes]),
    )


def _note_list(root: Element) -> Element:
    return ensure_child(root, "commentList", ("authors", "commentList"))


def _note_text(note: Element) -> str:
    return "".join(run.text or "" for run in note.iter("t"))


def _set_note_text(note: Element, text: str) -> None:
    body = ensure_child(note, "text", ("text",))
    body.clear()
    SubElement(body, "t", {"xml:space": "preserve"}).text = xml_safe(text)


def _notes_part(parts: PackageParts, sheet: EditableSheet) -> Element:
    """Return the tree of the sheet's notes, adding that part if need be."""
    for name in parts.targets(sheet.part, "/comments").values():
        return parts.edit(name)
    root = Element("comments", xmlns=parts.namespace)
    parts.link(sheet.part, "comments", parts.add("xl/comments{}.xml", root, _NOTES_TYPE))
    return root


def _drawing_part(parts: PackageParts, sheet: EditableSheet) -> str:
    """Return the name of the part that draws the sheet's notes, adding it if need be."""
    reference = sheet.section("legacyDrawing")
    if not link_id(reference):
        name = parts.add("xl/drawings/vmlDrawing{}.vml", _EMPTY_DRAWING, _DRAWING_TYPE)
        reference.attrib.update(parts.link(sheet.part, "vmlDrawing", name))
    return parts.targets(sheet.part)[link_id(reference)]


def _with_shapes(drawing: bytes, cells: list[Position]) -> bytes:
    """Add a note's shape for each cell. This edits text, as Excel's VML may not be valid XML."""
    last = max(map(int, re.findall(rb"_x0000_s(\d+)", drawing)), default=1024)
    shapes = [_SHAPE % (_NAMESPACES, number, *cell) for number, cell in enumerate(cells, last + 1)]
    shape_type = b"" if b'id="_x0000_t202"' in drawing else _SHAPE_TYPE
    start, end, rest = drawing.rpartition(b"</xml>")
    return b"".join([start, shape_type, *shapes, end, rest])


def _without_shapes(drawing: bytes, cells: set[Position]) -> bytes:
    """Remove the shapes of the notes on these cells."""

    def kept(shape: re.Match[bytes]) -> bytes:
        anchor = re.search(rb"(?s)Row>(\d+)<.*?Column>(\d+)<", shape.group())
        return b"" if anchor and (int(anchor[1]), int(anchor[2])) in cells else shape.group()

    return re.sub(rb"(?s)<(\w+):shape\s[^>]*(?<!/)>.*?</\1:shape>", kept, drawing)
