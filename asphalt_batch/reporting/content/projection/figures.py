"""A projection's numbers as charts and tables: emissions by year, and what each measure saves."""

from dataclasses import replace

import numpy as np
import pandas as pd

from asphalt_batch.analysis.coverage import CoverageSpan, coverage_table
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.totals import total
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.notation import INCOMPLETE_GAPS, MISSING
from asphalt_batch.messages import message
from asphalt_batch.projection.engine import Projection
from asphalt_batch.projection.scenarios import BASELINE
from asphalt_batch.reporting.content import trend
from asphalt_batch.reporting.content.analysis_tables import small_unit
from asphalt_batch.reporting.content.document import INCOMPLETE_MARK, Chart, Table
from asphalt_batch.reporting.content.report import NOTATION_NOTE, Report, source_names
from asphalt_batch.reporting.content.summary.marks import marks_of
from asphalt_batch.reporting.content.tables import ReportColumn, ReportTable, TotalsGrid

_REPORTED, _TOTAL = "as reported", "Total"
_SAVING_KEYS = ["scenario", "measure", "year"]
_SAVED = ["saved_kg", "ozone_weekday_saved_kg"]
_MOST_REGION_LINES = 30


def note(name: str, **values: object) -> str:
    """Return one of the catalogue's sentences for the notes under tables and charts."""
    return message(f"projection-note.{name}", **values).found


def base_report(projection: Projection, history: Inventory) -> Report:
    """Return a report of the years up to the base year, of which every month is due."""
    base_year = str(projection.base_year)
    past = history.only(map_values(history.rows.year, lambda year: year <= base_year, bool))
    # A rejected file has no rows, so `only` drops it.
    past = replace(past, workbooks=history.workbooks)
    span = CoverageSpan.until(f"{min(unique_values(past.rows.year))}-01", f"{base_year}-12")
    coverage = coverage_table(past.rows, past.settings, span)
    return Report(past, "Asphalt emissions: projection", coverage=coverage)


def _yearly(projection: Projection, report: Report, pollutant: str) -> pd.DataFrame:
    """Return a pollutant's `amount` and `mark` by `scenario` (or _REPORTED) and `year`."""
    reported = trend.yearly_totals(report).assign(scenario=_REPORTED)
    reported = reported[reported.pollutant == pollutant]
    projected = projection.emissions[projection.emissions.pollutant == pollutant]
    projected = total(projected, "scenario", "year")
    if reported.gap[reported.year == str(projection.base_year)].isin(INCOMPLETE_GAPS).any():
        # What the base year does not have is missing from every year that is made from it.
        projected = projected.assign(gap=MISSING)
    tables = [
        totals[["scenario", "year"]]
        .astype(str)
        .assign(amount=totals.kg / report.unit_of(pollutant)[1], mark=marks_of(totals))
        for totals in (reported, projected)
    ]
    return pd.concat(tables).set_index(["scenario", "year"])


def _with_unit(report: Report, pollutant: str) -> str:
    return f"{report.name_of(pollutant)} [{report.unit_of(pollutant)[0]}]"


def chart(projection: Projection, report: Report, pollutant: str) -> Chart:
    """Draw the reported years, and from the base year on a line for each scenario."""
    yearly = _yearly(projection, report, pollutant)
    past_years = report.trend_years or [str(projection.base_year)]
    years = [*past_years, *map(str, projection.years)]
    series = [_REPORTED] if report.trend_years else []
    series += projection.scenarios.names
    amounts = yearly.amount.unstack("scenario").reindex(index=years, columns=series)
    is_incomplete = (yearly.mark == INCOMPLETE_MARK).groupby("year").any()
    marks = is_incomplete.map({True: INCOMPLETE_MARK, False: ""})
    notes = [note("chart", year=projection.base_year)]
    if len(set(np.diff(list(map(int, years))))) > 1:
        notes.append(note("uneven-years"))
    return Chart(_with_unit(report, pollutant), "lines", amounts, marks, " ".join(notes))


def totals_table(projection: Projection, report: Report) -> Table:
    """Tabulate the lead pollutants for the base year, and for each scenario's projected years."""
    lines = [(_REPORTED, str(projection.base_year))]
    lines += [(name, str(year)) for name in projection.scenarios.names for year in projection.years]
    index = pd.MultiIndex.from_tuples(lines, names=["Scenario", "Year"])
    cells, marks = index.to_frame(index=False), pd.DataFrame(index=range(len(lines)))
    for pollutant in report.lead_pollutants:
        yearly = _yearly(projection, report, pollutant).reindex(index)
        cells[_with_unit(report, pollutant)] = yearly.amount.to_numpy()
        marks[_with_unit(report, pollutant)] = yearly.mark.fillna("NE").to_numpy()
    return Table("Emissions in a year", cells, marks)


def _savings(projection: Projection) -> pd.DataFrame:
    """Return the savings of the measures that changed something, with plain text for their keys."""
    savings = projection.savings[projection.savings.pollutant != ""]
    return savings.astype(dict.fromkeys([*_SAVING_KEYS, "region", "pollutant"], str))


def measures_without_saving(projection: Projection) -> list[str]:
    """Name the measures that have no number in any year of a scenario."""
    scenarios, savings = projection.scenarios, projection.savings.dropna(subset="saved_kg")
    with_number = set(zip(savings.scenario, savings.measure, strict=True))
    names = [
        measure.name
        for scenario in scenarios.names
        for measure in scenarios.measures_of(scenario)
        if projection.years and (scenario, measure.name) not in with_number
    ]
    return list(dict.fromkeys(names))


def saved_pollutants(projection: Projection, report: Report) -> list[str]:
    """Return the lead pollutants that measures change, and one for a measure that changes none."""
    savings = _savings(projection)
    shown = [name for name in report.lead_pollutants if (savings.pollutant == name).any()]
    for _, of_measure in savings.groupby("measure", sort=False):
        if not of_measure.pollutant.isin(shown).any():
            shown.append(of_measure.pollutant.iloc[0])
    return shown


def _added_up(savings: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Add savings up by `keys`. `year_gap` and `weekday_gap` mark sums that leave a line out."""
    lines = savings.assign(
        year_gap=savings.saved_kg.isna(), weekday_gap=savings.ozone_weekday_saved_kg.isna()
    )
    groups = lines.groupby(list(keys), sort=False)
    sums = groups[_SAVED].sum(min_count=1)
    return sums.join(groups[["year_gap", "weekday_gap"]].any()).reset_index()


def _savings_table(title: str, sums: pd.DataFrame, report: Report, pollutant: str) -> Table:
    """Show a table from `_added_up` in the reader's units."""
    (unit, kg_per_unit), (day_unit, kg_per_day_unit) = report.unit_of(pollutant), small_unit(report)
    in_year, weekday = f"In the year [{unit}]", f"On an ozone-season weekday [{day_unit}]"
    sums = sums.reset_index(drop=True)
    keys = [key for key in (*_SAVING_KEYS, "region") if key in sums]
    cells = sums[keys].rename(columns=str.capitalize)
    cells[in_year] = sums.saved_kg / kg_per_unit
    cells[weekday] = sums.ozone_weekday_saved_kg / kg_per_day_unit
    marks = {
        header: np.select([cells[header].isna(), has_gap], ["NE", INCOMPLETE_MARK], "")
        for header, has_gap in ((in_year, sums.year_gap), (weekday, sums.weekday_gap))
    }
    return Table(f"{report.name_of(pollutant)} {title}", cells, pd.DataFrame(marks))


def savings_by_measure(projection: Projection, report: Report, pollutant: str) -> Table:
    """Tabulate what each measure saves of a pollutant, with a sum where there are several."""
    savings = _savings(projection)
    savings = savings[savings.pollutant == pollutant]
    parts = []
    for _, of_scenario in savings.groupby("scenario", sort=False):
        for _, of_year in of_scenario.groupby("year"):
            parts.append(of_year)
            if of_year.measure.nunique() > 1:
                parts.append(of_year.assign(measure=_TOTAL))
    sums = _added_up(pd.concat(parts), *_SAVING_KEYS)
    table = _savings_table("saved by each measure", sums, report, pollutant)
    emissions = projection.emissions
    baseline = emissions[(emissions.scenario == BASELINE) & (emissions.pollutant == pollutant)]
    baseline_kg = sums.year.map(baseline.kg.groupby(baseline.year.astype(str)).sum())
    share = 100 * sums.saved_kg / baseline_kg.where(baseline_kg > 0)
    return replace(table, cells=table.cells.assign(**{"Share of baseline [%]": share}))


def savings_by_region(projection: Projection, report: Report, pollutant: str) -> Table:
    """Tabulate what each measure saves of a pollutant in each region or county."""
    savings = _savings(projection)
    sums = _added_up(savings[savings.pollutant == pollutant], *_SAVING_KEYS, "region")
    largest = sums.saved_kg.abs().fillna(0).nlargest(_MOST_REGION_LINES).index.sort_values()
    table = _savings_table("saved in each region", sums.loc[largest], report, pollutant)
    if len(largest) < len(sums):
        return replace(table, note=note("shortened", shown=len(largest), count=len(sums)))
    return table


def emissions_sheet(projection: Projection, report: Report) -> ReportTable:
    """Tabulate every pollutant by scenario, year, region and source."""
    totals = TotalsGrid.from_totals(projection.emissions, "scenario", "year", "region", "source")
    columns = [
        ReportColumn(key.capitalize(), source_names(labels) if key == "source" else labels)
        for key, labels in totals.keys.items()
    ]
    columns += [report.emission_column(totals, name) for name in totals.pollutants]
    return ReportTable("Emissions", columns, NOTATION_NOTE).with_pollutant_names(report.name_of)


def savings_sheet(projection: Projection, report: Report) -> ReportTable:
    """Tabulate every saving. A measure that has no number says NE."""
    savings, (unit, kg_per_unit) = projection.savings, small_unit(report)
    keys = savings[[*_SAVING_KEYS, "region", "pollutant"]].astype(str)
    amounts = savings[_SAVED].astype(float) / kg_per_unit
    amounts.columns = pd.Index([f"In the year [{unit}]", f"On an ozone-season weekday [{unit}]"])
    cells = pd.concat([keys.rename(columns=str.capitalize), amounts], axis="columns")
    marks = amounts.map(lambda amount: "NE" if np.isnan(amount) else "")
    table = Table("", cells, marks, note=note("all-savings"))
    return ReportTable.from_block("Savings", table).with_pollutant_names(report.name_of)
