"""What the chapter says about a category over time: its activity, trend and recalculations."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.notation import INCOMPLETE_GAPS, MISSING, NOTATION_KEYS
from asphalt_batch.common.periods import (
    format_month_ranges,
    format_year_ranges,
    month_title,
    months_of,
)
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.exports.chapter.categories import Category
from asphalt_batch.exports.chapter.causes import last_change
from asphalt_batch.exports.chapter.wording import WORDING, change_in_words, gap, paragraph
from asphalt_batch.reporting.content.document import INCOMPLETE_MARK, Block, Chart, Table
from asphalt_batch.reporting.content.summary.marks import marks_of
from asphalt_batch.sources import SOURCES
from asphalt_batch.units import KG_PER_SHORT_TON, KG_PER_TONNE

_MOST_YEARS_IN_TABLE = 12
_MOST_RECALCULATED_ROWS = 30
_POLLUTANTS_ACROSS = 7
G_PER_KG = 1000
# The year from which the Air Convention asks for a series.
_BASE_YEAR = "1990"
_SELECTED_YEARS_NOTE = "Every fifth year and the last three years are shown."


def _years_shown(years: Sequence[str]) -> list[str]:
    """All years of a short series. Of a long one: the first, every fifth and the last three."""
    if len(years) <= _MOST_YEARS_IN_TABLE:
        return list(years)
    return [year for year in years if int(year) % 5 == 0 or year in (years[0], *years[-3:])]


def _years_note(category: Category) -> str:
    return _SELECTED_YEARS_NOTE if len(category.years) > _MOST_YEARS_IN_TABLE else ""


def emissions_table(
    title: str,
    columns: Mapping[str, tuple[Category, str]],
    pollutants: list[str],
) -> Table:
    """A row for each pollutant, and a column for each category and year in `columns`."""
    chapter = next(iter(columns.values()))[0].chapter
    kg_per_unit = [chapter.report.unit_of(name)[1] for name in pollutants]
    cells = pd.DataFrame({"Pollutant": [chapter.header(name) for name in pollutants]})
    marks = pd.DataFrame()
    for label, (category, year) in columns.items():
        cells[label] = category.kg[pollutants].loc[year].to_numpy() / kg_per_unit
        marks[label] = category.marks[pollutants].loc[year].to_numpy()
    return Table(title, cells, marks)


def _tonnes(inventory: Inventory) -> pd.DataFrame:
    """The tonnes of each year (rows) and source (columns)."""
    tonnes = inventory.rows.groupby(["year", "source"], observed=True).tonnes.sum(min_count=1)
    return tonnes.unstack().rename(index=str, columns=str)


def _amounts(category: Category, source: str) -> tuple[pd.Series, str]:
    """A source's activity in each year that is shown, in the reader's unit, and that unit."""
    rows = category.series.rows[category.series.rows.source == source]
    if category.is_imported_area(source):
        amounts, unit = rows.area_m2, "m²"
    elif category.chapter.report.in_us_units:
        amounts, unit = rows.tonnes * (KG_PER_TONNE / KG_PER_SHORT_TON), "short ton"
    else:
        amounts, unit = rows.tonnes, "t"
    by_year = amounts.groupby(rows.year.astype(str)).sum(min_count=1)
    return by_year.reindex(_years_shown(category.years)), unit


def _activity_name(category: Category, source: str) -> str:
    name = category.source_name(source)
    return name if source in category.imported_sources else WORDING["activity"].get(source, name)


def implied_factors(category: Category, source: str) -> Iterator[Table]:
    """Tables of one source's emission divided by its activity, by year."""
    amounts, unit = _amounts(category, source)
    totals = category.series.totals("year", "source")
    totals = totals[totals.source == source].astype({"year": str, "pollutant": str})
    totals = totals.assign(mark=marks_of(totals))
    kg, marks = (
        totals.pivot(index="year", columns="pollutant", values=name).reindex(amounts.index)
        for name in ("kg", "mark")
    )
    grams = kg.div(amounts.where(amounts > 0), axis="index") * G_PER_KG
    marks = marks.fillna(MISSING).mask(grams.isna() & kg.notna(), "NA")
    pollutants = [
        name for name in category.series.total_kg if name in kg and kg[name].notna().any()
    ]
    for first in range(0, len(pollutants), _POLLUTANTS_ACROSS):
        shown = pollutants[first : first + _POLLUTANTS_ACROSS]
        headers = [f"{category.chapter.report.name_of(name)} [g/{unit}]" for name in shown]
        yield Table(
            f"Implied factors by year, {category.title} ({category.source_name(source).lower()})",
            grams[shown].set_axis(headers, axis="columns").rename_axis(index="Year").reset_index(),
            marks[shown].set_axis(headers, axis="columns").reset_index(drop=True),
            note=f"Each is the emission divided by the activity. {_years_note(category)}".strip(),
        )


def activity(category: Category) -> Iterator[Block]:
    """The amounts of asphalt by year and source, and who reported them."""
    chapter, rows = category.chapter, category.inventory.rows
    reported = rows[rows.filled == ""]
    facilities = reported.loc[reported.facility != "", ["region", "facility"]].drop_duplicates()
    lengths = {len(months_of(period)) for period in unique_values(reported.period)}
    kinds = [kind for size, kind in ((1, "month"), (3, "quarter"), (12, "year")) if size in lengths]
    if len(reported):
        yield paragraph(
            f"The activity of {chapter.year} was reported by {join_words(kinds, 'or')}",
            f"for {count_of(reported.region.nunique(), 'region')},",
            f"in {count_of(len(reported), 'record')}.",
            f"The number of named facilities is {len(facilities):,}." if len(facilities) else "",
        )
    amounts, headers = pd.DataFrame(), {}
    for source in unique_values(category.series.rows.source):
        amounts[source], unit = _amounts(category, source)
        headers[source] = f"{_activity_name(category, source)} [{unit}]"
    marks = _activity_marks(category, amounts)
    unlike = "The columns measure different things, and are not added." if len(headers) > 1 else ""
    yield Table(
        f"Activity data for {category.title}",
        amounts.rename(columns=headers).rename_axis(index="Year", columns=None).reset_index(),
        marks.rename(columns=headers).reset_index(drop=True),
        note=" ".join(filter(None, [unlike, _years_note(category)])),
    )
    if without_mass := int((rows.tonnes.isna() & (rows.notation == "")).sum()):
        yield paragraph(
            f"The table leaves out {count_of(without_mass, 'record')} of {chapter.year}",
            "with emissions but no mass, such as a tank that is reported by its vent flow.",
        )
    yield gap("Say who supplies the activity data, and how they are collected.")


def _activity_marks(category: Category, amounts: pd.DataFrame) -> pd.DataFrame:
    """The mark of each year and source in `amounts`."""
    rows = category.series.rows
    rows = rows.assign(has_gap=rows.notation.isin(INCOMPLETE_GAPS) | (rows.filled != ""))
    groups = rows.groupby(["year", "source"], observed=True)
    has_gap, notation = groups.has_gap.any(), groups.notation.first()
    missing = set(category.missing[["year", "source"]].itertuples(index=False, name=None))

    def mark(year: str, source: str) -> str:
        if np.isnan(amounts[source][year]):
            return str(notation.get((year, source), MISSING) or "NE")
        is_missing = (year, source) in missing or (year, "") in missing
        return INCOMPLETE_MARK if is_missing or has_gap[year, source] else ""

    return pd.DataFrame(
        {source: [mark(year, source) for year in amounts.index] for source in amounts.columns}
    )


def trend(category: Category) -> Iterator[Block]:
    """Each lead pollutant's change and chart, and a table of all pollutants."""
    if len(category.years) == 1:
        yield paragraph(f"The series has only {category.chapter.year}, so it shows no trend yet.")
    for pollutant in category.lead_pollutants:
        yield paragraph(*_changes(category, pollutant))
        yield from last_change(category, pollutant)
        yield _chart(category, pollutant)
    pollutants = list(category.series.total_kg)
    if len(category.years) > 1 and pollutants:
        for first in range(0, len(pollutants), _POLLUTANTS_ACROSS):
            yield _series_table(category, pollutants[first : first + _POLLUTANTS_ACROSS])
        yield gap("Explain what drove the trend, such as road budgets, rules or new technology.")


def _series_table(category: Category, pollutants: list[str]) -> Table:
    """A row for each year, and a column for each pollutant."""
    columns = {year: (category, year) for year in _years_shown(category.years)}
    table = emissions_table(f"Emissions from {category.title}", columns, pollutants)
    assert table.marks is not None
    cells = table.cells.set_index("Pollutant").T.rename_axis(index="Year", columns=None)
    marks = table.marks.T.set_axis(cells.columns, axis="columns").reset_index(drop=True)
    return Table(table.title, cells.reset_index(), marks, note=_years_note(category))


def _changes(category: Category, pollutant: str) -> Iterator[str]:
    """Sentences that compare the chapter's year with the year before, and 1990 or the first."""
    chapter, year = category.chapter, category.chapter.year
    kg, name = category.kg[pollutant].dropna(), chapter.report.name_of(pollutant)

    def mass(of_year: str) -> str:
        mark = str(category.marks[pollutant][of_year])
        return chapter.report.format_mass(kg[of_year], pollutant) + mark

    yield f"{name} emissions were {mass(year)} in {year}."
    totals = category.totals[category.totals.pollutant == pollutant]
    lacking = set(category.missing.year) & set(totals.year[totals.gap.isin(INCOMPLETE_GAPS)])
    by_source = category.series.totals("year", "source").dropna(subset="kg")
    by_source = by_source[by_source.pollutant == pollutant]
    sources = by_source.groupby("year", observed=True).source.agg(lambda keys: " ".join(keys))
    tonnes = _tonnes(category.series)
    earlier_years = list(kg.index[:-1])
    base_year = [_BASE_YEAR] if _BASE_YEAR in earlier_years else earlier_years[:1]
    for earlier in dict.fromkeys([*earlier_years[-1:], *base_year]):
        if incomplete := sorted(lacking & {earlier, year}):
            yield (
                f"They were {mass(earlier)} in {earlier}, which cannot be compared, "
                f"because reports are missing for {join_words(incomplete)}."
            )
            continue
        change = f"Since {earlier} ({mass(earlier)}) they {change_in_words(kg[earlier], kg[year])}"
        if sources[earlier] != sources[year]:
            change += ", but the two years do not cover the same sources"
        elif sources[year] in tonnes.columns:
            before, after = tonnes[sources[year]][[earlier, year]]
            if before > 0 and after > 0:
                change += f", while the activity {change_in_words(before, after)}"
        yield change + "."
    if kg.idxmax() not in (*base_year, *kg.index[-2:]):
        yield f"They were highest in {kg.idxmax()}, at {mass(str(kg.idxmax()))}."


def _chart(category: Category, pollutant: str) -> Chart:
    """Columns by source for each year or, if there is one year of shorter periods, each month."""
    chapter, note = category.chapter, ""
    periods = unique_values(category.series.rows.period)
    if len(category.years) == 1 and periods != category.years:
        key, totals = "month", category.series.monthly("month", "source")
        labels = sorted({*months_of(chapter.year), *unique_values(totals.month)})
        if any(len(months_of(period)) > 1 for period in periods):
            note = "Figures for a quarter or a year are spread over its months."
    else:
        key, totals, labels = "year", category.series.totals("year", "source"), category.years
    totals = totals[totals.pollutant == pollutant].astype({key: str})
    kg = totals.pivot(index=key, columns="source", values="kg").dropna(axis="columns", how="all")
    amounts = kg.reindex(labels) / chapter.report.unit_of(pollutant)[1]
    empty = list(amounts.index[amounts.isna().all(axis="columns")])
    note = " ".join([note, *_why_no_column(totals, key, empty)]).strip()
    with_gaps = {*totals[key][totals.gap.isin(INCOMPLETE_GAPS)], *category.missing[key]}
    marks = pd.Series([INCOMPLETE_MARK if label in with_gaps else "" for label in labels], labels)
    if key == "month" and len(labels) == len(months_of(chapter.year)):
        marks.index = amounts.index = pd.Index([month_title(month)[:3] for month in labels])
    return Chart(
        f"{chapter.header(pollutant)} from {category.title}, by {key}"
        + (f" of {chapter.year}" if key == "month" else ""),
        "columns",
        amounts.rename(columns=category.source_name),
        marks,
        note,
    )


def _why_no_column(totals: pd.DataFrame, key: str, empty: list[str]) -> Iterator[str]:
    """Sentences on the years or months in `empty`, by their notation keys in `totals`."""
    keyed = totals[totals[key].isin(empty) & totals.gap.isin(list(NOTATION_KEYS))]
    for notation, labels in keyed.groupby("gap", observed=True)[key]:
        periods = sorted(set(labels))
        when = (
            format_year_ranges(list(map(int, periods)))
            if key == "year"
            else format_month_ranges(periods)
        )
        yield f"There is no column for {when}: {notation}, {NOTATION_KEYS[str(notation)]}."
    if set(empty) - set(keyed[key]):
        which = "A" if keyed.empty else "Any other"
        yield f"{which} {key} with no column has no estimate, which is not zero."


def recalculations(category: Category) -> Iterator[Block]:
    """How today's figures differ from the previous edition's, for the periods that it had."""
    chapter, previous = category.chapter, category.chapter.previous
    if previous is None or previous.inventory is None:
        reason = "No earlier edition was available to compare with."
        if previous:
            reason = f"The figures of the edition {previous.name} could not be calculated again."
        yield gap(f"{reason} Describe any recalculations since the last submission.")
        return

    def until_edition(inventory: Inventory) -> Inventory:
        last_month = min(previous.month, f"{chapter.year}-12")
        periods = inventory.rows.period
        is_covered = map_values(periods, lambda period: months_of(period)[0] <= last_month, bool)
        return inventory.only(is_covered)

    published = until_edition(previous.inventory)
    before = category.part_of(published)
    after = until_edition(category.series)
    # A year that the edition did not show at all is new, and not recalculated.
    after = after.only(after.rows.year.isin(unique_values(published.rows.year)))
    changes = _recalculated_totals(before, after)
    edition = (
        f"the edition {previous.name}, which was published on {previous.published[:10]} "
        f"with figures up to {month_title(previous.month)}"
    )
    if changes.empty:
        yield paragraph(f"No figure has been recalculated since {edition}.")
        return
    years = sorted(set(changes.year))
    yield paragraph(
        f"Figures for {format_year_ranges(list(map(int, years)))} differ from those of {edition}.",
        *_causes(before, after),
    )
    yield _recalculation_table(category, changes)
    yield gap("Give the reason for each recalculation.")


def _recalculated_totals(before: Inventory, after: Inventory) -> pd.DataFrame:
    """The kg `before` and `after` of each year and pollutant in which they differ."""
    both = pd.concat(
        {
            name: inventory.totals("year").set_index(["year", "pollutant"]).kg
            for name, inventory in (("before", before), ("after", after))
        },
        axis="columns",
    )
    is_same = np.isclose(both.before, both.after, rtol=1e-9, atol=0, equal_nan=True)
    return both[~is_same].reset_index().astype({"year": str, "pollutant": str})


def _causes(before: Inventory, after: Inventory) -> list[str]:
    """Say which amounts and which method settings differ."""
    old, new = (tonnes.fillna(0) for tonnes in _tonnes(before).align(_tonnes(after)))
    revised_keys = [key for key in old.columns if not np.allclose(old[key], new[key], rtol=1e-9)]
    revised = [SOURCES[source].name.lower() for source in revised_keys]
    causes = [f"The activity data were revised for {join_words(revised)}."] if revised else []
    old_methods, new_methods = (
        part.settings.methods.model_dump(exclude={"local_factors"}) for part in (before, after)
    )
    if changed := [name for name, value in new_methods.items() if value != old_methods[name]]:
        causes.append(f"These settings of the method were changed: {join_words(changed)}.")
    old_factors, new_factors = (
        {local.factor for local in part.local.factors} for part in (before, after)
    )
    if old_factors != new_factors:
        causes.append("The table of local factors was changed.")
    return causes or ["The amounts of asphalt are the same, so the details of the records changed."]


def _recalculation_table(category: Category, changes: pd.DataFrame) -> Table:
    chapter = category.chapter
    changes = changes.sort_values("year", ascending=False, kind="stable")
    shown, note = changes.head(_MOST_RECALCULATED_ROWS).reset_index(), ""
    if len(changes) > len(shown):
        note = f"{len(changes) - len(shown):,} more totals changed."
    kg_per_unit = shown.pollutant.map(lambda name: chapter.report.unit_of(name)[1])
    cells = pd.DataFrame(
        {
            "Year": shown.year,
            "Pollutant": shown.pollutant.map(chapter.header),
            "Previous": shown.before / kg_per_unit,
            "Now": shown.after / kg_per_unit,
            "Change": (shown.after - shown.before) / kg_per_unit,
            "Change [%]": (shown.after / shown.before.where(shown.before > 0) - 1) * 100,
        }
    )
    marks = cells[["Previous", "Now"]].isna().replace({True: "NE", False: ""})
    return Table(f"Recalculations of {category.title}", cells, marks, note=note)
