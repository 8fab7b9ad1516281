"""A package's parts as XML trees, and the relationships between them."""

import io
import posixpath
import re
import zipfile
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, TreeBuilder, tostring
from xml.parsers import expat

_TYPES = "[Content_Types].xml"
_LINKS = b'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"/>'
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_NONCHARACTERS = re.compile(rb"\xef\xbf[\xbe\xbf]|&#(?:x0*[fF]{3}[eEfF]|6553[45]);")


def legal(text: str) -> str:
    """Text that XML can hold, and that the reader cleans to the same."""
    return re.sub("[\x00-\x08\x0b-\x1f]", " ", re.sub("[\ud800-\udfff\ufffe\uffff]", "", text))


def parse(xml: bytes) -> Element:
    """Prefixes stay as written, since attributes such as mc:Ignorable name them. Only the root's
    own is dropped, so that its elements are found by their plain names."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    parser.Parse(xml, True)
    root = builder.close()
    if prefix := root.tag.rpartition(":")[0]:
        root.set("xmlns", root.attrib[f"xmlns:{prefix}"])
        for element in root.iter():
            element.tag = element.tag.removeprefix(f"{prefix}:")
    return root


def child(parent: Element, tag: str, order: Sequence[str]) -> Element:
    """The child so named, made if need be. `order` has the tags up to it, as Excel wants them."""
    if (found := parent.find(tag)) is None:
        earlier = order[: order.index(tag)]
        after = max((at for at, each in enumerate(parent) if each.tag in earlier), default=-1)
        parent.insert(after + 1, found := Element(tag))
    return found


def link_id(element: Element) -> str:
    return next((value for name, value in element.items() if name.endswith(":id")), "")


class Parts:
    def __init__(self, data: bytes) -> None:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            self._contents: dict[str, bytes | Element] = {
                name.replace("\\", "/"): archive.read(name) for name in archive.namelist()
            }
        for name, content in self._contents.items():
            if isinstance(content, bytes) and name.endswith(".xml") and b"\0" not in content[:4]:
                self._contents[name] = _NONCHARACTERS.sub(b"", content)
        # Strict files have namespaces of their own, which new parts must share.
        self.namespace = self.tree("xl/workbook.xml").attrib["xmlns"]
        kinds = [link.attrib["Type"] for link in self._links("xl/workbook.xml")]
        self.link_namespace = posixpath.dirname(next(k for k in kinds if k.endswith("/worksheet")))

    def _stored(self, name: str) -> str:
        return next((each for each in self._contents if each.lower() == name.lower()), name)

    def has(self, name: str) -> bool:
        return self._stored(name) in self._contents

    def tree(self, name: str) -> Element:
        """Changes to it are saved."""
        content = self._contents[name := self._stored(name)]
        self._contents[name] = root = parse(content) if isinstance(content, bytes) else content
        return root

    def read(self, name: str) -> bytes:
        content = self._contents[self._stored(name)]
        if isinstance(content, bytes):
            return content
        return (_DECLARATION + tostring(content, "unicode")).encode()

    def write(self, name: str, content: bytes | Element) -> None:
        self._contents[self._stored(name)] = content

    def add(self, pattern: str, content: bytes | Element, content_type: str) -> str:
        """A new part, with the first free number in its name."""
        name = next(name for n in count(1) if not self.has(name := pattern.format(n)))
        self.write(name, content)
        self.set_type(name, content_type)
        return name

    def set_type(self, name: str, content_type: str) -> None:
        self._forget_type(name)
        SubElement(self.tree(_TYPES), "Override", PartName=f"/{name}", ContentType=content_type)

    def _forget_type(self, name: str) -> None:
        types = self.tree(_TYPES)
        types[:] = [each for each in types if each.get("PartName", "").lower()[1:] != name.lower()]

    def _links(self, source: str) -> list[Element]:
        return list(self.tree(_links_part(source))) if self.has(_links_part(source)) else []

    def targets(self, source: str, kind: str = "") -> dict[str, str]:
        """The parts that `source` points at, by the relationship's id."""
        folder = posixpath.join("/", posixpath.dirname(source))
        return {
            link.attrib["Id"]: posixpath.normpath(
                posixpath.join(folder, link.attrib["Target"].replace("\\", "/"))
            ).lstrip("/")
            for link in self._links(source)
            if link.attrib["Type"].endswith(kind) and link.get("TargetMode") != "External"
        }

    def link(self, source: str, kind: str, target: str) -> dict[str, str]:
        """Returns the attributes by which an element of `source` refers to `target`."""
        if not self.has(name := _links_part(source)):
            self.write(name, _LINKS)
        taken = {link.get("Id") for link in self._links(source)}
        free = next(each for n in count(1) if (each := f"rId{n}") not in taken)
        kind = kind if "/" in kind else f"{self.link_namespace}/{kind}"
        path = posixpath.relpath(f"/{target}", posixpath.join("/", posixpath.dirname(source)))
        SubElement(self.tree(name), "Relationship", Id=free, Type=kind, Target=path)
        return {"xmlns:r": self.link_namespace, "r:id": free}

    def remove(self, source: str, link: str) -> None:
        """Take out a relationship, and the part that it points at."""
        target, links = self.targets(source)[link], self.tree(_links_part(source))
        links[:] = [each for each in links if each.get("Id") != link]
        for name in (target, _links_part(target)):
            self._contents.pop(self._stored(name), None)
            self._forget_type(name)

    def save(self, path: Path) -> None:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
            for name in self._contents:
                archive.writestr(name, self.read(name))


def _links_part(source: str) -> str:
    folder, name = posixpath.split(source)
    return posixpath.join(folder, "_rels", f"{name}.rels")
