"""What is remembered of the form that some layouts in the settings read, and logging against it.

`workbook/forms.py` keeps the features that are logged for the first delivery, and later drops the
problems whose feature is known.
"""

import hashlib
import json
from collections.abc import Sequence
from typing import NamedTuple, Self

from asphalt_batch.common.text import name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.annotation.titles import title_for
from asphalt_batch.workbook.forms import IN_SETTINGS
from asphalt_batch.workbook.options import Options

# The keys of a layout that say what it reads. The others may come from [input] itself.
_LAYOUT_KEYS = (
    "read_as", "region", "columns", "choices", "cells", "where", "skip", "period", "unit", "values",
    "negatives",
)  # fmt: skip
_DIGEST_LENGTH = 6


class FormMemory(NamedTuple):
    """The features that are known for the layouts that read one workbook."""

    # As `Reading.layout`, such as 'settings: Mischgut (3fa29c)'.
    name: str
    # Those of the first accepted delivery, or None if there has been none.
    recorded: tuple[str, ...] | None
    # Those that the compiler has confirmed.
    confirmed: tuple[str, ...]

    @classmethod
    def of(cls, layouts: Sequence[Options], options: Options) -> Self:
        """The memory for `layouts`, from the `confirmed_forms` of the workbook's `options`."""
        name = _name_of(layouts)
        first_forms = {f.layout: f.features for f in options.confirmed_forms if not f.by_compiler}
        if name not in first_forms:
            # A delivery that lacks a sheet or a column needs fewer layouts, but is the same form.
            own = set(map(layout_feature, layouts))
            name = next((other for other, had in first_forms.items() if own <= set(had)), name)
        confirmed = tuple(
            feature
            for form in options.confirmed_forms
            if form.layout == name and form.by_compiler
            for feature in form.features
        )
        return cls(name, first_forms.get(name), confirmed)

    @property
    def known(self) -> tuple[str, ...]:
        """Every known feature, oldest first."""
        return (*(self.recorded or ()), *self.confirmed)

    def is_new(self, feature: str) -> bool:
        """Whether there is a recorded form, and this feature would be a change to it."""
        return self.recorded is not None and not _contains(self.known, feature)

    def remember(self, feature: str) -> list[Message]:
        """What to log so that the first delivery records `feature`. It is never shown."""
        is_first = self.recorded is None
        return [message("form-changed.sheet").confirmable(feature)] if is_first else []

    def mark_if_new(self, mark: Message, feature: str) -> list[Message]:
        """What to log for a feature whose change deserves a mark, but no question."""
        return [mark.confirmable(feature)] if self.is_new(feature) else self.remember(feature)

    def ask_or_mark(self, question: Message, mark: Message, feature: str) -> list[Message]:
        """What to log for a feature that is doubtful in itself: a question if new, else a mark.

        The mark has a feature of its own, since recording a first delivery confirms nothing.
        """
        if self.is_new(feature) or _contains(self.confirmed, feature):
            return [question.confirmable(feature)]
        return [*self.remember(feature), mark.confirmable(f"Checked: {feature}")]


def _contains(features: Sequence[str], feature: str) -> bool:
    return name_key(feature) in map(name_key, features)


def layout_feature(layout: Options) -> str:
    """The feature which says that a layout found its sheet and its headers."""
    return f"Sheet '{title_for(layout.sheet)}', read by the layout {_digest([layout])}"


def _name_of(layouts: Sequence[Options]) -> str:
    # A marked-up copy has the same name, though its sheets may have other titles.
    sheets = sorted({title_for(layout.sheet) for layout in layouts})
    return f"{IN_SETTINGS}{', '.join(sheets)} ({_digest(layouts)})"


def _digest(layouts: Sequence[Options]) -> str:
    """It depends on what the layouts say, and not on their order or that of their keys."""
    contents = sorted(
        json.dumps([getattr(layout, key) for key in _LAYOUT_KEYS], sort_keys=True, default=str)
        for layout in layouts
    )
    return hashlib.sha256("".join(contents).encode()).hexdigest()[:_DIGEST_LENGTH]
