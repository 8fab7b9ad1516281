"""US EPA's FF10_NONPOINT file, as SMOKE reads it."""

import re
from collections.abc import Mapping

import numpy as np

from asphalt_batch import factors
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.errors import UsageError
from asphalt_batch.periods import MONTH_NAMES, months_of
from asphalt_batch.records import Labels, group, sum_by
from asphalt_batch.text import figure, listing, name_key
from asphalt_batch.units import KG_PER_SHORT_TON
from asphalt_batch.version import __version__

_MONTHS = [name[:3].lower() for name in MONTH_NAMES]
COLUMNS = (
    "country_cd", "region_cd", "tribal_code", "census_tract_cd", "shape_id", "scc", "emis_type",
    "poll", "ann_value", "ann_pct_red", "control_ids", "control_measures", "current_cost",
    "cumulative_cost", "projection_factor", "reg_codes", "calc_method", "calc_year",
    "date_updated", "data_set_id", *(f"{month}_value" for month in _MONTHS),
    *(f"{month}_pctred" for month in _MONTHS), "comment",
)  # fmt: skip


def _codes(kind: str, overrides: Mapping[str, str]) -> dict[str, str]:
    codes = {
        row["ours"]: row["code"] for row in factors.read_rows("ff10_codes") if row["kind"] == kind
    }
    if unknown := [name for name in overrides if name not in codes]:
        raise UsageError(
            f"[export.{kind}] has no key {listing(unknown)}. Use {listing(codes, 'or')}."
        )
    return codes | dict(overrides)


def _fips(regions: Labels, mapping: Mapping[str, str]) -> Labels:
    mapped = {name_key(name): code for name, code in mapping.items()}
    codes = regions.map(lambda name: mapped.get(name_key(name), name))
    if lacking := [name for name in codes.distinct() if not re.fullmatch("[0-9]{5}", name)]:
        raise UsageError(
            f"No five-digit FIPS code for {listing(lacking)}. Map each region under [export.fips] "
            f'in the settings, such as "{lacking[0]}" = "37001".'
        )
    return codes


def ff10_text(inventory: Inventory, year: int, cautions: list[str]) -> tuple[str, list[str]]:
    """The file, and notes on what has no code. Months are as booked, so they add up to the year."""
    export = inventory.settings.export
    table = inventory.booked_months.long("region", "source", "month", "pollutant", "emission_kg")
    tons = table.numbers("emission_kg") / KG_PER_SHORT_TON
    sccs, polls = _codes("scc", export.scc), _codes("pollutants", export.pollutants)
    fips = _fips(table.text("region"), export.fips).ordered()
    scc = table.text("source").map(lambda key: sccs.get(key, "")).ordered()
    poll = table.text("pollutant").map(polls.__getitem__).ordered()
    coded = ~scc.isin("") & ~poll.isin("")

    notes, left = [], table.take(~coded)
    ids, first = left.group("source", "pollutant")
    for row, amount in zip(first.tolist(), sum_by(ids, tons[~coded], len(first)), strict=True):
        source, pollutant = left.text("source").at(row), left.text("pollutant").at(row)
        setting = "export.pollutants" if sccs[source] else "export.scc"
        notes.append(
            f"Left out, with no code in [{setting}]: {source} {pollutant}, "
            f"{figure(amount)} short tons."
        )

    ids, first = group(fips[coded], scc[coded], poll[coded])
    month = table.text("month").each(months_of(str(year)).index, int)[coded]
    monthly = sum_by(ids * 12 + month, tons[coded], len(first) * 12).reshape(-1, 12)
    lines = ["#FORMAT=FF10_NONPOINT", "#COUNTRY=US", f"#YEAR={year}"]
    remarks = (f"asphalt-batch {__version__}; short tons", *cautions, *notes)
    lines += [f"#DESC={remark[:240].encode('ascii', 'replace').decode()}" for remark in remarks]
    lines.append(",".join(COLUMNS))
    keys = zip(*(labels[coded][first].tolist() for labels in (fips, scc, poll)), strict=True)
    reported = _reported_months(inventory, _fips(inventory.cells.keys.text("region"), export.fips))
    for (region, source, pollutant), values in zip(keys, monthly.tolist(), strict=True):
        fields = {"country_cd": "US", "region_cd": region, "scc": source, "poll": pollutant}
        fields |= {"ann_value": repr(float(np.sum(values))), "calc_year": str(year)}
        for number, (name, value) in enumerate(zip(_MONTHS, values, strict=True), 1):
            fields[f"{name}_value"] = repr(value) if number in reported[region] else ""
        lines.append(",".join(fields.get(name, "") for name in COLUMNS))
    return "\n".join(lines) + "\n", notes


def _reported_months(inventory: Inventory, fips: Labels) -> dict[str, set[int]]:
    """A month that a county did not report stays blank, and is not written as 0."""
    period, reported = inventory.cells.keys.text("period"), dict[str, set[int]]()
    for row in group(fips, period)[1].tolist():
        reported.setdefault(fips.at(row), set()).update(
            int(m[5:]) for m in months_of(period.at(row))
        )
    return reported
