"""What the chapter says about the causes of the last year's change."""

from collections.abc import Iterator

import pandas as pd

from asphalt_batch.analysis.causes import PARTS, causes_of
from asphalt_batch.analysis.changes import Comparison, compare
from asphalt_batch.common.periods import months_of
from asphalt_batch.exports.chapter.categories import Category
from asphalt_batch.exports.chapter.wording import bullets, change_in_words, paragraph
from asphalt_batch.reporting.content.document import Block
from asphalt_batch.reporting.content.reasons import main_causes

_AMOUNT, _DETAILS, _METHOD = PARTS
_MOST_CAUSES = 4
# A source is named if its emission per tonne moved by this share, however small the source is.
_LARGE_CHANGE = 0.1


def last_change(category: Category, pollutant: str) -> Iterator[Block]:
    """The main causes of the change since the year before."""
    if len(category.years) < 2:
        return
    earlier, year = category.years[-2:]
    series = category.series
    comparison = compare(series, months_of(earlier), months_of(year), [pollutant])[pollutant]
    if not comparison.earlier_kg > 0:
        return
    causes = causes_of(comparison, series, year)
    sentences = _in_words(category, comparison, causes, _MOST_CAUSES)
    for source, plants in causes.groupby("source", observed=True):
        if change := _large_change_per_tonne(plants):
            name = category.source_name(str(source)).lower()
            sentences.append(f"For {name}, the emission per tonne {change}")
            if source not in category.imported_sources:
                sentences += _in_words(category, comparison, plants.assign(**{_AMOUNT: 0.0}), 1)[:1]
    if sentences:
        yield paragraph(
            f"These are the main causes of the change since {earlier}.",
            "" if comparison.is_whole else "They cover only what is complete in both years.",
        )
        distinct = [f"{sentence}." for sentence in dict.fromkeys(sentences)]
        yield bullets(distinct, most=len(distinct))


def _in_words(
    category: Category, comparison: Comparison, causes: pd.DataFrame, most: int
) -> list[str]:
    """Sentences without full stops. Those on imported activity do not say what it measures."""
    report, pollutant = category.chapter.report, comparison.pollutant
    is_imported = causes.source.isin(category.imported_sources)
    imported, own = causes[is_imported], causes[~is_imported]
    sentences = []
    if len(own):
        sentences += main_causes(report, {pollutant: own}, {pollutant: comparison}, most)
    for cause, parts in (("activity", [_AMOUNT]), ("implied factor", [_DETAILS, _METHOD])):
        kg = imported[parts].to_numpy().sum()
        # Imported factors that are meant to be equal can differ in their last digits.
        if abs(kg) > comparison.earlier_kg * 1e-9:
            mass = report.format_mass(abs(kg), pollutant)
            sentences.append(f"The change in the {cause} {'added' if kg > 0 else 'removed'} {mass}")
    return sentences


def _large_change_per_tonne(plants: pd.DataFrame) -> str:
    """Such as 'fell by 45%', for one source's plants. It is '' if the change is small."""
    per_tonne = []
    for side in ("before", "after"):
        weighed = plants[plants[f"tonnes_{side}"] > 0]
        if weighed.empty:
            return ""
        kg = weighed[f"kg_{side}"].sum()
        if side == "before":
            # The table has the earlier emission as the later year's factors would give it.
            kg -= weighed[_METHOD].sum()
        per_tonne.append(kg / weighed[f"tonnes_{side}"].sum())
    before, after = per_tonne
    return change_in_words(before, after) if abs(after - before) > _LARGE_CHANGE * before else ""
