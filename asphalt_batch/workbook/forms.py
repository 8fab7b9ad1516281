"""Remembering the forms that the compiler has confirmed, so that nothing is asked twice.

While a workbook is read, everything that a person could confirm is logged as a problem with a
`form_feature`: an unknown column, a title, a comment. Afterwards, `apply_confirmed_forms` drops the
problems whose feature has been confirmed. What remains is new, and is either a mark (the code
`unconfirmed`) or a question (such as `form-changed`).
"""

from collections.abc import Iterable

from asphalt_batch.common.text import name_key
from asphalt_batch.messages import Message
from asphalt_batch.workbook.layouts.model import ConfirmedForm
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.results import Reading

UNCONFIRMED, FORM_CHANGED = "unconfirmed", "form-changed"
# `Reading.layout` starts with this if the layout is in the settings file and not in layouts/.
IN_SETTINGS = "settings: "


def apply_confirmed_forms(reading: Reading, options: Options) -> None:
    """Leave only new problems in the reading, and say what confirming it would remember."""
    regions = reading.regions
    if _is_first_delivery(reading, options):
        features = _features(p for p in reading.problems if p.code == FORM_CHANGED)
        reading.first_form = ConfirmedForm(reading.layout, regions, features, by_compiler=False)
    problems = new_problems(reading, options)
    if features := _features(problems):
        reading.form_to_confirm = ConfirmedForm(reading.layout, regions, features)
    if options.unconfirmed == "hold":
        problems = [p._replace(severity="error") if p.code == UNCONFIRMED else p for p in problems]
    reading.problems = problems


def new_problems(reading: Reading, options: Options) -> list[Message]:
    """The reading's problems, without those whose feature is already known."""
    known = set(map(name_key, _known_features(reading, options)))
    is_first_delivery = _is_first_delivery(reading, options)
    return [
        problem
        for problem in dict.fromkeys(reading.problems)
        if not (problem.form_feature and known.issuperset(map(name_key, _features([problem]))))
        and not (is_first_delivery and problem.code == FORM_CHANGED)
    ]


def is_described(layout: str) -> bool:
    """Whether `Reading.layout` names a layout that was described in Excel."""
    return bool(layout) and not layout.startswith(IN_SETTINGS)


def can_be_confirmed(problems: list[Message]) -> bool:
    """Whether a plain yes from the compiler would settle every error, and settle anything."""
    errors = [problem for problem in problems if problem.severity == "error"]
    return bool(_features(problems)) and all(error.form_feature for error in errors)


def _known_features(reading: Reading, options: Options) -> list[str]:
    """What was confirmed for this layout. With no layout, it is what was for these regions."""
    regions = set(map(name_key, reading.regions))
    features = [
        feature
        for layout in options.form_layouts
        if layout.name == reading.layout
        for feature in layout.form
    ]
    for form in options.confirmed_forms:
        is_same_sender = reading.layout or regions & set(map(name_key, form.regions))
        if form.layout == reading.layout and is_same_sender:
            features += form.features
    return features


def _is_first_delivery(reading: Reading, options: Options) -> bool:
    """Whether it was read by a layout in the settings that has no recorded form yet."""
    has_form = any(
        form.layout == reading.layout and not form.by_compiler for form in options.confirmed_forms
    )
    return reading.layout.startswith(IN_SETTINGS) and not has_form


def _features(problems: Iterable[Message]) -> tuple[str, ...]:
    lines = (line for problem in problems for line in problem.form_feature.splitlines())
    return tuple(dict.fromkeys(lines))
