"""Spelling out one row's terms, for `explain` and as Excel formulas."""

from collections.abc import Callable, Iterator

from asphalt_batch.calculation.terms import Assumed, Choice, Operation, Term

_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
PLAIN = {"+": " + ", "-": " − ", "*": " × ", "/": " / ", "^": "^"}
EXCEL = {sign: sign for sign in _BINDING}


def taken(term: Term, row: int) -> Term:
    """The term itself, past every choice and assumption."""
    while isinstance(term, Choice | Assumed):
        term = term.inner if isinstance(term, Assumed) else term.branch(row)
    return term


def walk(term: Term, row: int, seen: set[Term]) -> Iterator[Term]:
    """The terms that this row uses and that are not in `seen`, each after its parts."""
    if term not in seen:
        seen.add(term)
        for part in (
            [term.branch(row)] if isinstance(term, Choice) else (p for p, _ in term.parts())
        ):
            yield from walk(part, row, seen)
        yield term


def spell(term: Term, row: int, name: Callable[[Term], str], signs: dict[str, str]) -> str:
    """The arithmetic down to the named steps and values, which `name` puts into words."""

    def text_of(node: Term, binding: int) -> str:
        node = taken(node, row)
        if not isinstance(node, Operation):
            text = name(node)
            return f"({text})" if text.startswith("-") and binding else text
        if node.operator not in _BINDING:
            function = node.operator.upper() if signs is EXCEL else node.operator
            return f"{function}({', '.join(text_of(operand, 0) for operand in node.operands)})"
        own, (left, right) = _BINDING[node.operator], node.operands
        text = f"{text_of(left, own)}{signs[node.operator]}{text_of(right, own + 1)}"
        return f"({text})" if own < binding else text

    return text_of(term, 0)
