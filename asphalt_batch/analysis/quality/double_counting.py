"""Activity that may have been sent, or counted, twice."""

from collections.abc import Callable, Iterator
from itertools import zip_longest

import numpy as np

from asphalt_batch.analysis.activity import Workbook, row_hashes
from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.quality.review import Review, members
from asphalt_batch.periods import enclosing, months_of, shift, year_of
from asphalt_batch.records import Ints, Labels, Mask, group, sum_by
from asphalt_batch.sources.hot_mix import DRYER


def repeated_month(review: Review) -> Iterator[Finding]:
    """A region's amounts for a month are exactly those of the month before."""
    rows = review.rows
    ids, first = rows.group("region", "period")
    signature = np.zeros(len(first), np.uint64)
    amounts = row_hashes(rows.pick("tonnes")) * (
        row_hashes(rows.pick("source", "facility")) | np.uint64(1)
    )
    np.add.at(signature, ids, amounts)
    filled = sum_by(ids, rows.numbers("tonnes") > 0, len(first))
    region, period = rows.text("region").codes[first], rows.text("period")[first]
    month = period.each(lambda p: year_of(p) * 12 + int(p[5:]) if months_of(p) == (p,) else np.nan)
    order = np.lexsort((month, region))
    before, after = order[:-1], order[1:]
    repeated = np.zeros(len(first), bool)
    repeated[after] = (region[before] == region[after]) & (month[before] + 1 == month[after])
    repeated[after] &= signature[before] == signature[after]
    for cell, own in members(ids, repeated & (filled >= review.limits.repeated_rows)):
        name, this = rows.text("region").at(own[0]), period.at(cell)
        found = f"The amounts of {name} for {this} are exactly the same as for {shift(this, -1)}."
        yield review.finding(
            "repeated month", own, found, "Ask whether last month's were sent again."
        )


def _copies(workbooks: list[Workbook]) -> Iterator[tuple[Workbook, Workbook]]:
    originals: dict[str, Workbook] = {}
    for workbook in workbooks:
        if workbook.digest and originals.setdefault(workbook.digest, workbook) is not workbook:
            yield workbook, originals[workbook.digest]


def same_workbook_twice(review: Review) -> Iterator[Finding]:
    for copy, original in _copies(review.inventory.workbooks):
        if len(rows := np.flatnonzero(review.rows.text("report").isin(copy.report))):
            found = f"{copy.name} has the same rows as {original.name}, so they are counted twice."
            yield review.finding("workbook twice", rows, found, "Remove one of the two duplicates.")


def _same(period: str) -> tuple[str, ...]:
    return (period,)


def _covering(
    owner: Ints, period: Labels, among: Mask, spans: Callable[[str], tuple[str, ...]] = enclosing
) -> Ints:
    """For each row, a row `among` its owner's whose period is one of its `spans`; else -1."""
    key = owner.astype(np.int64) * (len(period.names) + 1)
    candidates = np.flatnonzero(among)
    found = np.full(len(owner), -1)
    if not len(candidates):
        return found
    keys, first = np.unique((key + period.codes)[candidates], return_index=True)
    codes = {name: code for code, name in enumerate(period.names)}
    for longer in zip_longest(*map(spans, period.names), fillvalue=""):
        wanted = key + np.array([codes.get(name, len(codes)) for name in longer])[period.codes]
        at = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        found = np.where(keys[at] == wanted, candidates[first[at]], found)
    return found


def overlapping_periods(review: Review) -> Iterator[Finding]:
    """A year beside its own months; or one period in two workbooks, such as a correction."""
    rows, period, report = review.rows, review.rows.text("period"), review.rows.text("report")
    copies = [copy.report for copy, _ in _copies(review.inventory.workbooks)]
    counted = rows.text("notation").isin("") & ~report.isin(*copies)
    site, region = rows.group("source", "region", "facility")[0], rows.group("source", "region")[0]
    unnamed = rows.text("facility").isin("")
    longer = np.maximum.reduce(
        [
            _covering(site, period, counted),
            _covering(region, period, counted & unnamed),
            np.where(unnamed, _covering(region, period, counted), -1),
        ]
    )
    same = _covering(site, period, counted, _same)
    elsewhere = np.where(report.codes[same] != report.codes, same, -1)
    for others, check in ((longer, "year and its months"), (elsewhere, "period twice")):
        others = np.where(counted, others, -1)
        for other, own in members(others + 1, np.arange(len(rows) + 1) > 0):
            workbook, sheet = (rows.text(key).at(other - 1) for key in ("workbook", "sheet"))
            yield review.finding(
                check,
                own,
                f"{review.describe(own[0])} overlaps {period.at(other - 1)} in {workbook} "
                f"({sheet} row {rows.numbers('row')[other - 1]}). Both were counted.",
                "If one includes or corrects the other, it is counted twice: remove one.",
                "period",
            )


def total_sales_beside_paving(review: Review) -> Iterator[Finding]:
    rows, period = review.rows, review.rows.text("period")
    counted, region = rows.numbers("tonnes") > 0, group(rows.text("region"))[0]
    sales = counted & rows.text("source").isin("total_sales")
    paving = counted & rows.text("source").isin("hot_mix", "cutback", "emulsion")
    beside = np.maximum(_covering(region, period, paving), _covering(region, period, paving, _same))
    doubled = sales & (beside >= 0)
    covered_by = _covering(region, period, sales)[paving]
    doubled[covered_by[covered_by >= 0]] = True
    ids, first = rows.group("region", "period", "source")
    for _, own in members(ids, sum_by(ids, doubled, len(first)) > 0):
        found = f"{review.describe(own[0])} stands beside paving rows, so asphalt may count twice."
        remedy = "Keep in Total sales only what is on no other sheet."
        yield review.finding("total sales beside paving", own, found, remedy)


def dryer_combustion(review: Review) -> Iterator[Finding]:
    lines = review.inventory.lines
    burnt = lines.text("method").isin("dryer combustion") & (lines.numbers("kg") > 0)
    if len(nox := lines.take(burnt & lines.text("pollutant").isin("NOx"))):
        remedy = "Take the dryers' fuel out of those statistics, or turn dryer_combustion off."
        found = f"The dryers' NOx, CO and SO2 are included. {DRYER.why}"
        finding = review.finding("dryer combustion", nox.numbers("position"), found, remedy)
        yield finding._replace(pollutant="NOx", at_stake_kg=float(nox.numbers("kg").sum()))
