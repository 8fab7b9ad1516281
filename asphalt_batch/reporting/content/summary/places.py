"""Where the emissions come from: the regions, the sources and the largest facilities."""

import pandas as pd

from asphalt_batch.analysis.totals import kg_of
from asphalt_batch.common.text import count_of, format_percent
from asphalt_batch.reporting.content.document import Block, Chart, SideBySide, Table, Text
from asphalt_batch.reporting.content.report import Report, shared_by_reports
from asphalt_batch.reporting.content.summary.map import map_block
from asphalt_batch.reporting.content.summary.marks import marks_of
from asphalt_batch.reporting.content.summary.region_names import with_names
from asphalt_batch.reporting.content.summary.tonnes import top_facilities
from asphalt_batch.sheets import SHEET_NAMES

_MOST_BARS, _MOST_FACILITIES, _FEW_REGIONS = 7, 5, 5


def place_blocks(report: Report) -> list[Block | SideBySide]:
    """Show the first lead pollutant by region and by source."""
    if not report.lead_pollutants:
        return []
    regions, sources = _bars(report, "region"), _bars(report, "source")
    # One bar alone would only repeat the total.
    pictures: list[Block] = [chart for chart in (regions, sources) if len(chart.amounts) > 1]
    if drawn := map_block(report):
        # The map's legend has the figures of a few regions, so the sources then say more.
        beside = pictures[-1:] if len(regions.amounts) <= _FEW_REGIONS else pictures[:1]
        pictures = [drawn, *beside]
    blocks: list[Block | SideBySide] = list(pictures)
    if len(pictures) == 2:
        blocks = [SideBySide(*pictures)]
    blocks = [*_main_origin(report, regions, sources, pictures), *blocks]
    facilities = _facilities(report)
    return [*blocks, facilities] if facilities else blocks


@shared_by_reports
def _facilities(report: Report) -> Table | None:
    return top_facilities(report, _MOST_FACILITIES)


def _main_origin(
    report: Report, regions: Chart, sources: Chart, pictures: list[Block]
) -> list[Block]:
    """Name the two largest regions and the two largest sources, unless a picture has them."""
    pollutant = report.lead_pollutants[0]
    whole = kg_of(report.lead_totals(), pollutant) / report.kg_per_unit
    if not whole > 0:
        return []
    sentences = []
    for chart in (regions, sources):
        shares = chart.amounts.iloc[:, 0].dropna() / whole
        if chart not in pictures and len(shares) > 1:
            (first, largest), (second, next_largest) = shares.iloc[:2].items()
            sentences.append(
                f"{first} gives {format_percent(largest)} of the {report.name_of(pollutant)}, "
                f"and {second} gives {format_percent(next_largest)}."
            )
    return [Text([" ".join(sentences)])] if sentences else []


def _bars(report: Report, key: str) -> Chart:
    """Chart the largest totals by `key`, which is 'region' or 'source'."""
    pollutant, totals = report.lead_pollutants[0], report.lead_totals(key)
    totals = totals[totals.pollutant == pollutant].sort_values("kg", ascending=False, kind="stable")
    shown, rest = totals[:_MOST_BARS], totals[_MOST_BARS:]
    names = shown[key].tolist()
    names = [SHEET_NAMES[name] for name in names] if key == "source" else with_names(report, names)
    labels = pd.Index(names)
    name = report.name_of(pollutant)
    note = ""
    if len(rest):
        kg = rest.kg.sum()
        together = f", with {report.format_mass(kg)} together" if kg > 0 else ""
        note = f"The full report has {count_of(len(rest), f'more {key}')}{together}."
    return Chart(
        f"{name} by {key}, {report.lead_period} [{report.unit}]",
        "bars",
        pd.DataFrame({name: shown.kg.to_numpy() / report.kg_per_unit}, labels),
        pd.Series(marks_of(shown), labels, object),
        note,
    )
