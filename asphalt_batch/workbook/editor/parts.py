"""The files inside an .xlsx, called parts, as XML trees, and the links between them."""

import io
import posixpath
import re
import zipfile
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, TreeBuilder
from xml.parsers import expat

WORKBOOK_PART = "xl/workbook.xml"
_CONTENT_TYPES_PART = "[Content_Types].xml"
_NO_LINKS = b'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"/>'
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_TEXT_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;"})
_ATTRIBUTE_ESCAPES = _TEXT_ESCAPES | str.maketrans({'"': "&quot;", "\n": "&#10;", "\t": "&#9;"})
_NONCHARACTERS = re.compile(rb"\xef\xbf[\xbe\xbf]|&#(?:x0*[fF]{3}[eEfF]|6553[45]);")


def xml_safe(text: str) -> str:
    """Drop the characters that XML forbids. Control characters become spaces, as in the reader."""
    return re.sub("[\x00-\x08\x0b-\x1f]", " ", re.sub("[\ud800-\udfff\ufffe\uffff]", "", text))


def parse_xml(xml: bytes) -> Element:
    """Parse XML so that the elements of the root's namespace have plain tags, such as "row".

    Other prefixes stay as they were written, because attributes such as mc:Ignorable name them.
    """
    builder = TreeBuilder()
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(xml, True)
    root = builder.close()
    if root_prefix := root.tag.rpartition(":")[0]:
        root.set("xmlns", root.attrib[f"xmlns:{root_prefix}"])
    for attribute, namespace in root.items():
        if attribute.startswith("xmlns:") and namespace == root.get("xmlns"):
            prefix = attribute.removeprefix("xmlns:")
            for element in root.iter():
                element.tag = element.tag.removeprefix(f"{prefix}:")
    return root


def to_xml(element: Element) -> str:
    """Write out a tree from `parse_xml`.

    ElementTree's own writer takes several times as long, and loses carriage returns in text.
    """
    xml = f"<{element.tag}"
    for name, value in element.items():
        xml += f' {name}="{value if value.isalnum() else value.translate(_ATTRIBUTE_ESCAPES)}"'
    content = element.text.translate(_TEXT_ESCAPES) if element.text else ""
    if len(element):
        content += "".join(map(to_xml, element))
    xml += f">{content}</{element.tag}>" if content else "/>"
    return xml + element.tail.translate(_TEXT_ESCAPES) if element.tail else xml


def ensure_child(parent: Element, tag: str, order: Sequence[str]) -> Element:
    """Return the child with this tag, adding it if need be. `order` is Excel's order of tags."""
    child = parent.find(tag)
    if child is None:
        earlier_tags = order[: order.index(tag)]
        earlier = [index for index, sibling in enumerate(parent) if sibling.tag in earlier_tags]
        child = Element(tag)
        parent.insert(max(earlier, default=-1) + 1, child)
    return child


def link_id(element: Element) -> str:
    """Return the element's r:id attribute, whatever its prefix, or '' if it has none."""
    return next((value for name, value in element.items() if name.endswith(":id")), "")


class PackageParts:
    """Every part of one workbook, by its name in the zip file, such as "xl/styles.xml"."""

    def __init__(self, data: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            self._contents: dict[str, bytes | Element] = {
                name.replace("\\", "/"): archive.read(name) for name in archive.namelist()
            }
        for name, content in self._contents.items():
            if isinstance(content, bytes) and name.endswith(".xml") and b"\0" not in content[:4]:
                self._contents[name] = _NONCHARACTERS.sub(b"", content)
        # Strict files have namespaces of their own, which new parts must share.
        self.namespace = self.view(WORKBOOK_PART).attrib["xmlns"]
        kinds = [link.attrib["Type"] for link in self._links(WORKBOOK_PART)]
        self.link_namespace = posixpath.dirname(next(k for k in kinds if k.endswith("/worksheet")))

    def _stored_name(self, name: str) -> str:
        """Return the name as the zip file spells it. Capitals make no difference to Excel."""
        return next((stored for stored in self._contents if stored.lower() == name.lower()), name)

    def has(self, name: str) -> bool:
        return self._stored_name(name) in self._contents

    def view(self, name: str) -> Element:
        """Return a part's tree for reading only, so that the part can be saved byte for byte."""
        content = self._contents[self._stored_name(name)]
        return parse_xml(content) if isinstance(content, bytes) else content

    def edit(self, name: str) -> Element:
        """Return a part's tree. Changes to it are saved."""
        root = self.view(name)
        self.write(name, root)
        return root

    def read(self, name: str) -> bytes:
        content = self._contents[self._stored_name(name)]
        if isinstance(content, bytes):
            return content
        return (_DECLARATION + to_xml(content)).encode()

    def write(self, name: str, content: bytes | Element) -> None:
        self._contents[self._stored_name(name)] = content

    def add(self, pattern: str, content: bytes | Element, content_type: str) -> str:
        """Add a part, and return its name: `pattern` with the first free number for its {}."""
        name = next(name for n in count(1) if not self.has(name := pattern.format(n)))
        self.write(name, content)
        self.set_content_type(name, content_type)
        return name

    def set_content_type(self, name: str, content_type: str) -> None:
        self._remove_content_type(name)
        SubElement(
            self.edit(_CONTENT_TYPES_PART),
            "Override",
            PartName=f"/{name}",
            ContentType=content_type,
        )

    def _remove_content_type(self, name: str) -> None:
        types = self.edit(_CONTENT_TYPES_PART)
        types[:] = [
            entry for entry in types if entry.get("PartName", "").lower()[1:] != name.lower()
        ]

    def _links(self, source: str) -> list[Element]:
        return list(self.view(_links_part(source))) if self.has(_links_part(source)) else []

    def targets(self, source: str, kind: str = "") -> dict[str, str]:
        """Map link ids to the parts that `source` links to, if the link's type ends in `kind`.

        The source '' is the package itself.
        """
        folder = posixpath.join("/", posixpath.dirname(source))
        return {
            link.attrib["Id"]: posixpath.normpath(
                posixpath.join(folder, link.attrib["Target"].replace("\\", "/"))
            ).lstrip("/")
            for link in self._links(source)
            if link.attrib["Type"].endswith(kind) and link.get("TargetMode") != "External"
        }

    def link(self, source: str, kind: str, target: str) -> dict[str, str]:
        """Link two parts. Return the attributes by which an element of `source` uses the link."""
        if not self.has(name := _links_part(source)):
            self.write(name, _NO_LINKS)
        used_ids = {link.get("Id") for link in self._links(source)}
        free_id = next(f"rId{number}" for number in count(1) if f"rId{number}" not in used_ids)
        kind = kind if "/" in kind else f"{self.link_namespace}/{kind}"
        path = posixpath.relpath(f"/{target}", posixpath.join("/", posixpath.dirname(source)))
        SubElement(self.edit(name), "Relationship", Id=free_id, Type=kind, Target=path)
        return {"xmlns:r": self.link_namespace, "r:id": free_id}

    def remove(self, source: str, link: str) -> None:
        """Remove the link with this id from `source`, and the part that it points at."""
        target = self.targets(source)[link]
        links = self.edit(_links_part(source))
        links[:] = [entry for entry in links if entry.get("Id") != link]
        for name in (target, _links_part(target)):
            self._contents.pop(self._stored_name(name), None)
            self._remove_content_type(name)

    def remove_linked(self, source: str, kind: str) -> None:
        """Remove every part that `source` links to with a link whose type ends in `kind`."""
        for link in self.targets(source, kind):
            self.remove(source, link)

    def to_bytes(self) -> bytes:
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in self._contents:
                archive.writestr(name, self.read(name))
        return buffer.getvalue()

    def save(self, path: Path) -> None:
        path.write_bytes(self.to_bytes())


def _links_part(source: str) -> str:
    """Return the name of the part that lists the links of `source`."""
    folder, name = posixpath.split(source)
    return posixpath.join(folder, "_rels", f"{name}.rels")
