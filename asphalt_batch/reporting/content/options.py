"""What would help most: the publications' measures, ranked by what they would save in the year."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.months import in_working_season
from asphalt_batch.common.arrays import Labels, group_rows, sum_by
from asphalt_batch.common.frames import categorical, labels_of
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import join_words
from asphalt_batch.messages import message
from asphalt_batch.projection.options import MeasureEffect, PublishedMeasure, options_of
from asphalt_batch.reporting.content.document import INCOMPLETE_MARK
from asphalt_batch.reporting.content.report import Report, cached_on_report
from asphalt_batch.reporting.content.tables import ColumnStyle, ReportColumn, ReportTable
from asphalt_batch.sources import SOURCES

HEADING = "What would help most"
_MOST_PLACES, _MOST_POLLUTANTS_IN_SUMMARY = 3, 2


class _RankedPlaces(NamedTuple):
    """Facilities, or regions where no facility is named, with the largest `kg` first."""

    regions: Labels
    facilities: Labels
    kg: np.ndarray

    def in_words(self) -> str:
        """Name the first few, such as 'Quarry (North); South; and 12 more'."""
        first = slice(_MOST_PLACES)
        pairs = zip(self.regions[first].tolist(), self.facilities[first].tolist(), strict=True)
        names = [f"{facility} ({region})" if facility else region for region, facility in pairs]
        more = len(self.kg) - len(names)
        return "; ".join([*names, f"and {more:,} more"] if more else names)


class _Saving(NamedTuple):
    """What one measure saves of one pollutant."""

    measure: PublishedMeasure
    pollutant: str
    kg: float
    # The source's total leaves something out, or the method cannot see some of its rows.
    is_incomplete: bool
    is_better_data: bool
    places: _RankedPlaces


def _covers_whole_year(report: Report) -> bool:
    """Whether it is a year's edition, or a run's summary that spans every source's season."""
    if report.edition:
        return report.edition.whole_year
    if report.coverage is None or not report.lead_months:
        return False
    year = report.lead_months[0][:4]
    other_months = [month for month in months_of(year) if month not in report.lead_months]
    if not other_months:
        return True
    series = report.latest_year.period_totals()[["region", "source"]].drop_duplicates()
    grid = series.merge(pd.DataFrame({"month": categorical(other_months)}), how="cross")
    return not in_working_season(grid, report.inventory.settings.methods).any()


@cached_on_report
def _options(report: Report) -> list[MeasureEffect]:
    return options_of(report.latest_year) if report.detail and _covers_whole_year(report) else []


def _places(report: Report, kg: pd.Series) -> _RankedPlaces:
    """Add up `kg`, whose index has labels of the inventory's rows, by region and facility."""
    rows = report.latest_year.rows[["region", "facility"]].loc[kg.index]
    regions, facilities = labels_of(rows.region), labels_of(rows.facility)
    place_of_row, first_rows = group_rows(regions, facilities)
    sums = sum_by(place_of_row, kg.to_numpy(), len(first_rows))
    order = np.argsort(-sums, kind="stable")
    return _RankedPlaces(regions[first_rows[order]], facilities[first_rows[order]], sums[order])


@cached_on_report
def _savings(report: Report) -> list[_Saving]:
    """Return the savings of each lead pollutant in turn, the largest first."""
    savings = []
    for pollutant in report.lead_pollutants if _options(report) else ():
        sources = report.by_source.keys["source"].tolist()
        has_gap = dict(zip(sources, report.by_source.incomplete(pollutant).tolist(), strict=True))
        of_pollutant = []
        for option in _options(report):
            for is_better_data, saved in ((False, option.saved), (True, option.better_data)):
                kg = saved[pollutant].dropna()
                if (total_kg := kg.sum()) <= 0:
                    continue
                is_incomplete = has_gap[option.measure.source] or len(option.unseen) > 0
                places = _places(report, kg[kg != 0])
                of_pollutant.append(
                    _Saving(
                        option.measure, pollutant, total_kg, is_incomplete, is_better_data, places
                    )
                )
        savings += sorted(of_pollutant, key=lambda saving: -saving.kg)
    return savings


def _blank_column(measure: PublishedMeasure) -> str:
    """Such as 'Control on the sheet Hot mix'."""
    sheet = SOURCES[measure.source].sheet
    return f"{sheet.by_key[measure.column].name} on the sheet {sheet.name}"


def summary_sentence(report: Report) -> str:
    """Name the best measure for the first pollutants, or else the data to ask for, or nothing."""
    best: dict[str, _Saving] = {}
    for saving in _savings(report):
        if not saving.is_better_data:
            best.setdefault(saving.pollutant, saving)
    amounts_by_measure: dict[str, list[str]] = {}
    for saving in list(best.values())[:_MOST_POLLUTANTS_IN_SUMMARY]:
        mass = report.format_mass(saving.kg, saving.pollutant)
        mark = INCOMPLETE_MARK if saving.is_incomplete else ""
        amounts = amounts_by_measure.setdefault(saving.measure.name, [])
        amounts.append(f"{mass}{mark} of {report.name_of(saving.pollutant)}")
    if amounts_by_measure:
        measures = [
            f"{name[0].lower()}{name[1:]}, to save {join_words(amounts)}"
            for name, amounts in amounts_by_measure.items()
        ]
        return message("help-most", measures="; ".join(measures)).message
    if columns := dict.fromkeys(_blank_column(saving.measure) for saving in _savings(report)):
        return message("help-most.better-data", columns=join_words(columns)).message
    return ""


def tables(report: Report) -> list[ReportTable]:
    """Rank the savings, then what is only better data, and name what the method cannot see."""
    if not _options(report):
        return []
    real = [saving for saving in _savings(report) if not saving.is_better_data]
    possible = [saving for saving in _savings(report) if saving.is_better_data]
    references = _prose("Reference", [_reference(saving.measure) for saving in real])
    blanks = _prose("Blank column", [_blank_column(saving.measure) for saving in possible])
    return [
        ReportTable(
            report.with_year(HEADING),
            [*_ranking(report, real, "Saving"), references],
            message("option-note.savings").found,
        ),
        ReportTable(
            report.with_year("Better data"),
            [*_ranking(report, possible, "Could fall by"), blanks],
            message("option-note.better-data").found,
        ),
        _unseen_table(report),
    ]


def _prose(header: str, texts: list[str]) -> ReportColumn:
    return ReportColumn(header, Labels.of(texts), "prose")


def _reference(measure: PublishedMeasure) -> str:
    return f"{measure.reference}. Our choice: {measure.ours}" if measure.ours else measure.reference


def _ranking(report: Report, savings: list[_Saving], amount_header: str) -> list[ReportColumn]:
    kg = np.array([saving.kg for saving in savings])
    total_kg = np.array([report.latest_year.total_kg[saving.pollutant] for saving in savings])
    incomplete = np.array([saving.is_incomplete for saving in savings], bool)
    header = f"{amount_header} [{report.unit}]"
    return [
        ReportColumn("Pollutant", Labels.of(saving.pollutant for saving in savings)),
        _prose("Measure", [saving.measure.name for saving in savings]),
        ReportColumn(header, kg / report.kg_per_unit, "amount", incomplete=incomplete),
        ReportColumn("Share of total", kg / total_kg, "share"),
        _prose("Where, largest first", [saving.places.in_words() for saving in savings]),
    ]


def _unseen_table(report: Report) -> ReportTable:
    lines = []
    for option in _options(report):
        if len(option.unseen):
            tonnes = report.latest_year.rows.tonnes.loc[option.unseen].fillna(0)
            reason = message(f"option-unseen.{option.measure.measure}").found
            lines.append((option.measure.name, _places(report, tonnes).in_words(), reason))
    styles: dict[str, ColumnStyle] = {"Measure": "prose", "Where": "prose", "Why": "prose"}
    title = report.with_year("Measures not estimated")
    return ReportTable.from_rows(title, styles, lines, message("option-note.unseen").found)


def by_place(report: Report) -> ReportTable:
    """List every region's and facility's part of each saving."""
    savings, title = _savings(report), report.with_year("Measures by place")
    if not savings:
        return ReportTable(title, [])
    places = [saving.places for saving in savings]
    saving_of_line = np.repeat(np.arange(len(savings)), [len(place.kg) for place in places])
    kinds = ["better data" if saving.is_better_data else "saving" for saving in savings]
    amounts = np.concatenate([place.kg for place in places]) / report.kg_per_unit
    columns = [
        ReportColumn("Pollutant", Labels.of(one.pollutant for one in savings)[saving_of_line]),
        ReportColumn("Measure", Labels.of(one.measure.name for one in savings)[saving_of_line]),
        ReportColumn("Kind", Labels.of(kinds)[saving_of_line]),
        ReportColumn("Region", Labels.concat([place.regions for place in places])),
        ReportColumn("Facility", Labels.concat([place.facilities for place in places])),
        ReportColumn(f"Decrease [{report.unit}]", amounts, "amount"),
    ]
    return ReportTable(title, columns, message("option-note.places").found)
