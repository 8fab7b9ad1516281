"""Activity that may have been sent, or counted, twice."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import row_hashes
from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.quality.review import Review, describe, finding
from asphalt_batch.common.frames import map_categories, map_values, table_from_rows, unique_values
from asphalt_batch.common.periods import add_months, enclosing_periods, months_of, year_of
from asphalt_batch.common.spelling import loose_name_key
from asphalt_batch.workbook.verdict import Workbook


def repeated_month(review: Review) -> Iterator[Finding]:
    """A region's amounts for a month are exactly those of the month before."""
    rows, keys = review.rows, ["region", "period"]
    names = row_hashes(rows[["source", "facility"]]) | np.uint64(1)
    marked = rows[keys].assign(
        signature=row_hashes(rows[["tonnes"]]) * names, filled=rows.tonnes > 0
    )
    groups = marked.groupby(keys, observed=True)
    cells = groups.sum().reset_index()
    cells["month"] = map_values(
        cells.period, lambda p: year_of(p) * 12 + int(p[5:]) if months_of(p) == (p,) else np.nan
    )
    same = cells.month.groupby([cells.region, cells.signature], observed=True).diff() == 1
    repeated = cells.index[same & (cells.filled >= review.limits.repeated_rows)]
    for row in review.groups(rows[groups.ngroup().isin(repeated)], keys):
        found = (
            f"The amounts of {row.region} for {row.period} "
            f"are exactly the same as for {add_months(row.period, -1)}."
        )
        yield finding("repeated month", row, found, "Ask whether last month's were sent again.")


def _copies(workbooks: list[Workbook]) -> Iterator[tuple[Workbook, Workbook]]:
    originals: dict[str, Workbook] = {}
    for workbook in workbooks:
        if workbook.digest and originals.setdefault(workbook.digest, workbook) is not workbook:
            yield workbook, originals[workbook.digest]


def same_workbook_twice(review: Review) -> Iterator[Finding]:
    for copy, original in _copies(review.inventory.workbooks):
        found = f"{copy.name} has the same rows as {original.name}, so they are counted twice."
        for row in review.by_year(review.rows[review.rows.report == copy.report]):
            yield finding("workbook twice", row, found, "Remove one of the two duplicates.")


def _covering(
    rows: pd.DataFrame,
    among: pd.DataFrame,
    keys: list[str],
    spans: Callable[[str], tuple[str, ...]] = enclosing_periods,
) -> pd.Series:
    """For each of `rows` that has one, the label of a row `among` those with its keys whose period
    is one of its `spans`; the last span wins."""
    present, kind = set(unique_values(among.period)), rows.period.dtype
    pairs = [(p, span) for p in unique_values(rows.period) for span in spans(p) if span in present]
    if not pairs:
        return pd.Series([], dtype=int)
    others = among[[*keys, "period"]].drop_duplicates().rename(columns={"period": "span"})
    found = rows[[*keys, "period"]].reset_index(names="label")
    found = found.merge(table_from_rows(pairs, period=kind, span=kind)).merge(
        others.reset_index(names="other")
    )
    return found.groupby("label").other.last()


def overlapping_periods(review: Review) -> Iterator[Finding]:
    """A year beside its own months; or one period in two workbooks, such as a correction."""
    copies = [copy.report for copy, _ in _copies(review.inventory.workbooks)]
    rows = review.rows[(review.rows.notation == "") & ~review.rows.report.isin(copies)]
    region, unnamed = ["source", "region"], rows[rows.facility == ""]
    longer = [
        _covering(rows, rows, [*region, "facility"]),
        _covering(rows, unnamed, region),
        _covering(unnamed, rows, region),
    ]
    # Between two workbooks, Acme and Acme Ltd may well be one plant.
    names = {
        key: map_categories(rows[key], loose_name_key) for key in ("region", "facility", "tank")
    }
    sites = rows.assign(label=rows.index, day=rows.day.fillna(0), **names).groupby(
        [*region, "facility", "tank", "period", "day"], observed=True
    )
    overlaps = {
        "year and its months": pd.concat(longer).groupby(level=0).max(),
        "period twice": sites.label.transform("first")[
            sites.report.transform("first") != rows.report
        ],
    }
    for check, others in overlaps.items():
        for row in review.groups(rows.loc[others.index].assign(other=others), ["other"]):
            other = rows.loc[row.other]
            spelt = (other[key] for key in names if other[key] != getattr(row, key))
            of = "".join(f" of {name}" for name in spelt if name and check == "period twice")
            yield finding(
                check,
                row,
                f"{describe(row)} overlaps {other.period}{of} in {other.workbook} "
                f"({other.sheet} row {other.row}). Both were counted.",
                "If one includes or corrects the other, it is counted twice: remove one.",
                "period",
            )


def total_sales_beside_paving(review: Review) -> Iterator[Finding]:
    keys = ["region", "period", "source"]
    cells = review.rows.loc[review.rows.tonnes > 0, keys].drop_duplicates()
    sales = cells[cells.source == "total_sales"]
    paving = cells[cells.source.isin(["hot_mix", "cutback", "emulsion"])]
    within = _covering(
        sales, paving, ["region"], lambda period: (period, *enclosing_periods(period))
    )
    doubled = cells.loc[[*within.index, *_covering(paving, sales, ["region"])]].drop_duplicates()
    rows = review.rows[review.rows.source == "total_sales"]
    for row in review.groups(rows.reset_index().merge(doubled).set_index("index"), keys):
        found = f"{describe(row)} stands beside paving rows, so asphalt may count twice."
        remedy = "Keep in Total sales only what is on no other sheet."
        yield finding("total sales beside paving", row, found, remedy)
