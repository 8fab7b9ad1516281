"""Finding each region's counties: its subregions if they have FIPS codes, or else itself."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis import subregions
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import categorical, unique_values
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import format_number, join_words, name_key, region_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.sheets.allocation import SHEET, SURROGATES
from asphalt_batch.workbook.records import cell_of

# A FIPS code is two digits for the state, and then three for the county or these for the state.
WHOLE_STATE = "000"


def split_over_counties(
    series: pd.DataFrame, inventory: Inventory, year: int
) -> tuple[pd.DataFrame, list[Message]]:
    """Repeat each row of `monthly_tons` for each county's `fips`, with that county's share.

    `fips` is '' for a state's emissions that its Allocation sheet cannot split.
    """
    mapped = {region_key(name): code for name, code in inventory.settings.export.fips.items()}
    own_codes = {region: _region_code(region, mapped) for region in unique_values(series.region)}
    county_codes = _county_codes(inventory.allocation, own_codes, mapped)
    shares = _county_shares(inventory.allocation, county_codes)
    split_regions = {region for region, _ in county_codes}
    whole = {region: code for region, code in own_codes.items() if region not in split_regions}
    if unknown := [region for region, code in whole.items() if not code]:
        raise UsageError(
            message("ff10-fips-missing", regions=join_words(unknown), example=unknown[0])
        )

    lines = series.assign(
        region=series.region.astype(object), kind=subregions.source_kinds(series).astype(object)
    ).merge(shares, how="left", on=["region", "kind"])
    own_code = [whole.get(region, "") for region in lines.region]
    lines["fips"] = categorical(np.where(lines.fips.isna(), own_code, lines.fips).tolist())
    amounts = ["tons", *months_of(str(year))]
    lines[amounts] = lines[amounts].mul(lines.share.astype(float).fillna(1), axis="index")

    notes = [*_split_notes(lines), *_unplaced_notes(lines[lines.fips == ""])]
    if states := [region for region, code in whole.items() if code.endswith(WHOLE_STATE)]:
        notes.append(message("county-is-a-state", regions=join_words(states)))
    allocated = set(unique_values(inventory.allocation.region))
    if not_split := [region for region in whole if region in allocated]:
        notes.append(message("county-subregions-unused", regions=join_words(not_split)))
    return lines, notes


def _region_code(region: str, mapped: Mapping[str, str]) -> str:
    """The region's five digits, or ''. A state's own number, such as 24, is 24000."""
    if re.fullmatch("[0-9]{1,2}", region) and region_key(region) not in mapped:
        return region.zfill(2) + WHOLE_STATE
    return _stated_code(region, mapped)


def _stated_code(name: str, mapped: Mapping[str, str]) -> str:
    """The code from the settings, or the one in a name such as '24001 Allegany', or else ''."""
    key = region_key(name)
    in_name = re.findall(r"\b[0-9]{5}\b", key)
    return mapped.get(key) or (in_name[0] if len(in_name) == 1 else "")


def _county_code(subregion: str, region_code: str, mapped: Mapping[str, str]) -> str:
    """The subregion's five digits, or ''. Within a state, the county's own number is enough."""
    if region_code.endswith(WHOLE_STATE) and re.fullmatch("[0-9]{1,3}", subregion):
        return region_code[:2] + subregion.zfill(3)
    return _stated_code(subregion, mapped)


def _county_codes(
    allocation: pd.DataFrame, own_codes: Mapping[str, str], mapped: Mapping[str, str]
) -> dict[tuple[str, str], str]:
    """The code of each (region, subregion), for the regions whose subregions are counties."""
    rows = subregions.latest_allocation(allocation[allocation.region.isin(own_codes)])
    rows_by_region: dict[str, list[Any]] = {}
    for row in rows[["region", "subregion", "workbook", "sheet", "row", "origin"]].itertuples():
        rows_by_region.setdefault(str(row.region), []).append(row)

    codes: dict[tuple[str, str], str] = {}
    # Many states have a Washington County, but the settings can give that name only one code.
    mapped_names: set[str] = set()
    for region, region_rows in rows_by_region.items():
        own_code = own_codes[region]
        found = [_county_code(row.subregion, own_code, mapped) for row in region_rows]
        is_county = bool(own_code) and not own_code.endswith(WHOLE_STATE)
        if is_county and not any(code[:2] == own_code[:2] for code in found):
            continue  # Its subregions are towns, or postal codes.
        used: set[str] = set()
        for row, code in zip(region_rows, found, strict=True):
            name = name_key(row.subregion)
            if not code or code.endswith(WHOLE_STATE):
                raise _refusal("county-code-missing", row, code)
            if own_code.endswith(WHOLE_STATE) and code[:2] != own_code[:2]:
                raise _refusal("county-code-wrong.other-state", row, code)
            if code in used or name in mapped_names:
                raise _refusal("county-code-wrong", row, code)
            used.add(code)
            if name in mapped:
                mapped_names.add(name)
            codes[region, row.subregion] = code
    return codes


def _refusal(problem: str, row: Any, fips: str) -> UsageError:
    place = f"{row.workbook}, {row.sheet}!{cell_of(row, 'subregion')}"
    return UsageError(
        message(problem, place=place, region=row.region, subregion=row.subregion, fips=fips)
    )


def _county_shares(allocation: pd.DataFrame, codes: Mapping[tuple[str, str], str]) -> pd.DataFrame:
    """The `share` of each county's `fips` in its `region`, by `kind` of source."""
    columns = ["region", "kind", "surrogate", "fips", "share"]
    if not codes:
        return pd.DataFrame(columns=columns)
    shares = subregions.subregion_shares(allocation).astype(object)
    places = zip(shares.region, shares.subregion, strict=True)
    shares["fips"] = [codes.get(place, "") for place in places]
    return shares.loc[shares.fips != "", columns]


def _split_notes(lines: pd.DataFrame) -> Iterator[Message]:
    """Say what each split went by, since one blank cell makes it pass to the next surrogate."""
    for (kind, surrogate), split in lines.groupby(["kind", "surrogate"]):
        regions = join_words(split.region.unique(), most=5)
        yield message("county-split", kind=kind, regions=regions, surrogate=surrogate)


def _unplaced_notes(unplaced: pd.DataFrame) -> Iterator[Message]:
    """Give the tons of each source of a state that have no county."""
    groups = unplaced[unplaced.tons > 0].groupby(["region", "source", "kind"], observed=True)
    for (region, source, kind), lines in groups:
        tons = lines.groupby("poll", observed=True).tons.sum()
        amounts = (f"{format_number(value)} of {poll}" for poll, value in tons.items())
        surrogates = [SHEET.by_key[key].name for key in SURROGATES.get(str(kind), ())]
        yield message(
            "county-unknown" if surrogates else "county-unknown.facility",
            region=region,
            source=source,
            amounts=join_words(amounts, most=5),
            surrogates=join_words(surrogates, "or"),
        )
