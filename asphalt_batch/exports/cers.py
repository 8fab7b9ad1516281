"""The export `cers`: nonpoint emissions as XML, for US EPA's Emissions Inventory System (EIS).

The elements and their order are those of the Consolidated Emissions Reporting Schema, version 2.
"""

import re
from collections.abc import Iterator
from itertools import groupby
from xml.etree.ElementTree import Comment, Element, SubElement, indent, tostring

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.common.text import format_number, join_words
from asphalt_batch.exports.counties import county_table
from asphalt_batch.exports.counties.places import WHOLE_STATE
from asphalt_batch.exports.request import ExportContent, ExportRequest, require_ending
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.version import __version__

_NAMESPACE = "http://www.exchangenetwork.net/schema/cer/2"
_ANNUAL, _SHORT_TONS = "A", "TON"
# From the sheet CalculationMethodCode of the upload template in USEPA/caers-public.
_EPA_FACTOR, _OTHER_FACTOR = "8", "13"
_SIGNIFICANT_DIGITS = 10


def build(request: ExportRequest, *, subtract_point_sources: bool) -> ExportContent:
    """Return one year's file, in short tons. Its notes are also written into it, as comments."""
    require_ending(request.out, ".xml")
    sender = request.inventory.settings.export.cers
    user, program = _printable(sender.user or ""), _printable(sender.program or "")
    if missing := [key for key, text in (("user", user), ("program", program)) if not text]:
        raise UsageError(message("cers-sender-missing", keys=join_words(missing, "or")))

    table = county_table(request, subtract_point_sources)
    lines = table.tons.sum(axis="columns").to_frame("tons").assign(is_epa=table.has_epa_factors)
    lines = lines.reset_index()
    if states := [code for code in lines.fips.unique() if code.endswith(WHOLE_STATE)]:
        raise UsageError(message("cers-needs-counties", codes=join_words(states)))
    is_retired = lines.poll.isin(_retired_codes(table.year))
    notes = [*table.notes, *_retired_notes(lines[is_retired], table.year)]

    root = Element("CERS", xmlns=_NAMESPACE)
    for remark in (f"asphalt-batch {__version__}", *(note.as_text() for note in notes)):
        # A comment must not have two hyphens in a row.
        root.append(Comment(f" {re.sub('-+', '-', _printable(remark))} "))
    _add_texts(root, UserIdentifier=user, ProgramSystemCode=program, EmissionsYear=str(table.year))
    _add_locations(root, lines[~is_retired])
    indent(root)
    content = tostring(root, "UTF-8", xml_declaration=True) + b"\n"
    return ExportContent(lambda path: path.write_bytes(content), notes, table.is_complete)


def _printable(text: str) -> str:
    """The text on one line, without the control characters that XML does not allow."""
    return "".join(filter(str.isprintable, " ".join(text.split())))


def _retired_codes(year: int) -> list[str]:
    """Those of our pollutant codes that EPA retired before this inventory year."""
    return [
        record["code"]
        for record in factors.read_records("eis_retired_codes")
        if year > int(record["last_year"])
    ]


def _retired_notes(retired: pd.DataFrame, year: int) -> Iterator[Message]:
    names = {row["code"]: row["name"] for row in factors.read_records("eis_retired_codes")}
    for code, tons in retired.groupby("poll", observed=True).tons.sum().items():
        yield message(
            "cers-code-retired",
            tons=format_number(tons),
            name=names[str(code)],
            poll=code,
            year=year,
        )


def _add_texts(parent: Element, **texts: str) -> None:
    for tag, text in texts.items():
        SubElement(parent, tag).text = text


def _add_locations(root: Element, lines: pd.DataFrame) -> None:
    """Add each county with its processes and pollutants. `lines` are sorted by fips and scc."""
    for fips, in_county in groupby(lines.to_dict("records"), lambda line: line["fips"]):
        location = SubElement(root, "Location")
        _add_texts(location, StateAndCountyFIPSCode=fips)
        for scc, in_process in groupby(in_county, lambda line: line["scc"]):
            process = SubElement(location, "LocationEmissionsProcess")
            _add_texts(process, SourceClassificationCode=scc)
            period = SubElement(process, "ReportingPeriod")
            _add_texts(period, ReportingPeriodTypeCode=_ANNUAL)
            for line in in_process:
                _add_texts(
                    SubElement(period, "ReportingPeriodEmissions"),
                    PollutantCode=line["poll"],
                    TotalEmissions=np.format_float_positional(
                        line["tons"], _SIGNIFICANT_DIGITS, fractional=False, trim="-"
                    ),
                    EmissionsUnitofMeasureCode=_SHORT_TONS,
                    EmissionCalculationMethodCode=_EPA_FACTOR if line["is_epa"] else _OTHER_FACTOR,
                )
