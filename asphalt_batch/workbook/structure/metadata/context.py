"""Applying what is stated around a table: use it where the rows are silent, ask if it clashes."""

from dataclasses import dataclass, field, replace

from asphalt_batch.common.addresses import address
from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.messages import Message
from asphalt_batch.workbook.cells import quote, show
from asphalt_batch.workbook.structure.amounts import Amounts
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.structure.metadata.statements import Statement
from asphalt_batch.workbook.values.fields import is_placeholder
from asphalt_batch.workbook.values.period_parts import Given
from asphalt_batch.workbook.vocabulary import besides

_EXPLICIT = ("about", "label", "layout")
_SPEAKERS = {
    "label": "The label", "title": "The title", "footnote": "The note",
    "sheet name": "The sheet's name", "header": "The header", "layout": "The layout",
}  # fmt: skip


def place_of(said: Statement) -> str:
    if said.voice == "layout":
        return "settings!layout"
    return f"{said.sheet}!{address(*said.at) if said.at else 'name'}"


def speaker(said: Statement) -> str:
    if said.voice == "about":
        return place_of(said)
    return _SPEAKERS[said.voice] + (f" in {address(*said.at)}" if said.at else "")


@dataclass
class Context:
    """One table, or one section of it, with all that is stated about it."""

    block: Block
    page: Page
    statements: list[Statement]
    given: Given = field(default_factory=Given)
    sound: bool = True

    def about(self, *keys: str) -> list[Statement]:
        return [each for each in self.statements if each.key in keys]

    def ask(self, said: Statement, found: str, remedy: str) -> None:
        self.sound = False
        cell = address(*said.at) if said.at else ""
        self.page.log.problems.append(Message(said.sheet, cell, "error", found, remedy))

    @property
    def amount(self) -> str:
        amounts = Amounts.of(self.block, self.page.options, self.given.values.get("unit", ""))
        return amounts.say(amounts.total)

    def explicit(self, *keys: str) -> list[Statement]:
        return [each for each in self.about(*keys) if each.voice in _EXPLICIT]

    def choose(self, key: str, stated: list[Statement]) -> Statement | None:
        """The one thing that they all say. A layout settles a clash, but yields to About alone."""
        if any(each.voice in _EXPLICIT and not each.sure for each in stated):
            self.given.failed.add(key)  # its cell has been reported
            return None
        own = [each for each in stated if each.voice != "layout"]
        layout = next((each for each in stated if each.voice == "layout"), None)
        distinct = list({_gist(each): each for each in own}.values())
        certain = next((each for each in own if each.sure), None)
        if len(distinct) == 1 and certain and (not layout or certain.voice == "about"):
            return certain
        if layout or not own:
            return layout
        name, sheet = self.block.spec.by_key[key].name, self.page.sheet.name
        readings = join_words((f"{speaker(s)} says {quote(s.value)}" for s in distinct), most=3)
        doubt = "Which is" if len(distinct) > 1 else "Is that"
        found = f"{readings}. {doubt} the {name} of the {self.amount} on {sheet}?"
        self.ask(own[-1], found, f"Give the {name} in a column of the table.")
        self.given.failed.add(key)
        return None

    def use(self, key: str, said: Statement | None) -> None:
        if said:
            self.given.values[key], self.given.places[key] = show(said.value), place_of(said)

    def has_column(self, key: str) -> bool:
        return self.block.index_of(key) is not None

    def lacks(self, key: str) -> bool:
        """Some row does not state it."""
        if (index := self.block.index_of(key)) is None:
            return True
        cells = self.block.cells[index]
        return not cells.filled.all() or bool(cells.has_text(is_placeholder).any())


def _gist(said: Statement) -> str:
    """Adams and Adams County are one region."""
    return " ".join(besides(show(said.value), "filler")) or show(said.value)


def apply_names(context: Context) -> None:
    for key in (each for each in ("region", "facility") if each in context.block.spec.by_key):
        # A title does not fill in a name that one row has forgotten.
        stated = context.explicit(key) if context.has_column(key) else context.about(key)
        if context.lacks(key):
            context.use(key, context.choose(key, stated))
    _hold_label_against_rows(context)


def _hold_label_against_rows(context: Context) -> None:
    """'Region: South' over rows that all say North. Over several names it is their parent."""
    block, index = context.block, context.block.index_of("region")
    if index is None or not block.headings[index].by_own_name or context.lacks("region"):
        return
    names = {show(name) for name in block.cells[index].distinct()[0]} - {""}
    for said in context.about("region"):
        same_word = said.voice == "label" and match_key(said.text).startswith("region")
        if same_word and len(names) == 1 and _gist(said) != _gist(replace(said, value=min(names))):
            found = (
                f"{speaker(said)} says {quote(said.value)}, but the rows say {quote(min(names))}. "
                f"Which is the Region of the {context.amount}?"
            )
            context.ask(said, found, "Correct the one that is wrong.")
