"""The export `chapter`: a draft of the inventory report's chapter on asphalt, for Word.

`categories` divides the inventory, `overview` and `sections` say what the chapter says, and `word`
draws it.
"""

from collections.abc import Sequence
from pathlib import Path

from asphalt_batch.common.text import count_of
from asphalt_batch.exports.chapter.categories import categories_of
from asphalt_batch.exports.chapter.overview import overview, references, title_of
from asphalt_batch.exports.chapter.sections import category_part, tier_1_warnings
from asphalt_batch.exports.chapter.word import WordChapter
from asphalt_batch.exports.chapter.wording import GAP_MARK
from asphalt_batch.exports.request import (
    ExportContent,
    ExportRequest,
    require_ending,
    select_years,
    warnings_about_totals,
)
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError


def build(
    request: ExportRequest,
    *,
    template: Path | None,
    key_category: Sequence[str],
    previous_edition: str | None,
) -> ExportContent:
    """Return the chapter for the chosen year, with the trend of all years up to it."""
    require_ending(request.out, ".docx")
    if previous_edition and not request.previous:
        raise UsageError(message("chapter-edition-needs-workspace"))
    selection = select_years(request.inventory, request.years)
    chapter, categories = categories_of(request, selection, key_category)

    word = WordChapter(template, title_of(chapter), us_paper=chapter.is_us)
    word.add_part(overview(chapter, categories))
    for category in categories:
        word.add_part(category_part(category))
    word.add_part(references(categories))

    notes = warnings_about_totals(selection)
    notes += [warning for category in categories for warning in tier_1_warnings(category)]
    notes.append(message("chapter-gaps", gaps=count_of(word.gap_count, "gap"), mark=GAP_MARK))
    return ExportContent(word.save, notes)
