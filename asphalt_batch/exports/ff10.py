"""The export `ff10`: US EPA's FF10_NONPOINT file, as the emissions processor SMOKE reads it."""

import math
import re
from collections.abc import Iterator, Sequence

from asphalt_batch.common.periods import MONTH_NAMES
from asphalt_batch.exports.counties import CountyTable, county_table
from asphalt_batch.exports.request import ExportContent, ExportRequest
from asphalt_batch.messages import Message
from asphalt_batch.version import __version__

_LONGEST_REMARK = 240
_MONTHS = [name[:3].lower() for name in MONTH_NAMES]
COLUMNS = (
    "country_cd", "region_cd", "tribal_code", "census_tract_cd", "shape_id", "scc", "emis_type",
    "poll", "ann_value", "ann_pct_red", "control_ids", "control_measures", "current_cost",
    "cumulative_cost", "projection_factor", "reg_codes", "calc_method", "calc_year",
    "date_updated", "data_set_id", *(f"{month}_value" for month in _MONTHS),
    *(f"{month}_pctred" for month in _MONTHS), "comment",
)  # fmt: skip


def build(request: ExportRequest, *, subtract_point_sources: bool) -> ExportContent:
    """Return one year's file, in short tons. Its notes are also written into its header."""
    table = county_table(request, subtract_point_sources)
    lines = [*_header_lines(table.year, table.notes), *_data_lines(table)]
    content = ("\n".join(lines) + "\n").encode()
    return ExportContent(lambda path: path.write_bytes(content), table.notes, table.is_complete)


def _header_lines(year: int, notes: Sequence[Message]) -> list[str]:
    remarks = [f"asphalt-batch {__version__}; short tons", *(note.as_text() for note in notes)]
    return [
        "#FORMAT=FF10_NONPOINT",
        "#COUNTRY=US",
        f"#YEAR={year}",
        *(f"#DESC={_safe_for_smoke(remark)}" for remark in remarks),
        ",".join(COLUMNS),
    ]


def _safe_for_smoke(remark: str) -> str:
    """Make one short ASCII line without '_POINT', which SMOKE takes for the name of a format."""
    text = " ".join(remark.split())[:_LONGEST_REMARK].encode("ascii", "replace").decode()
    return re.sub("(?i)_(?=point)", "-", text)


def _data_lines(table: CountyTable) -> Iterator[str]:
    """Yield the table's lines. A month without a figure stays blank."""
    monthly, annual = table.tons.to_numpy().tolist(), table.tons.sum(axis="columns").tolist()
    for (fips, scc, poll), values, tons in zip(table.tons.index, monthly, annual, strict=True):
        fields = {"country_cd": "US", "region_cd": fips, "scc": scc, "poll": poll}
        fields |= {"ann_value": repr(tons), "calc_year": str(table.year)}
        for month, value in zip(_MONTHS, values, strict=True):
            if not math.isnan(value):
                fields[f"{month}_value"] = repr(value)
        yield ",".join(fields.get(name, "") for name in COLUMNS)
