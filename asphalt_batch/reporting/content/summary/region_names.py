"""Names for the regions that the workbooks know only by a code."""

from asphalt_batch.common.frames import unique_values
from asphalt_batch.reporting.content.report import Report, cached_on_report
from asphalt_batch.reporting.maps.outlines import PlaceNames, read_outlines


def with_names(report: Report, regions: list[str]) -> list[str]:
    """Turn a code such as '06037' into 'Los Angeles (06037)', if the map has its name."""
    names = _names_by_code(report)
    return [f"{names[region]} ({region})" if region in names else region for region in regions]


@cached_on_report
def _names_by_code(report: Report) -> dict[str, str]:
    if not (path := report.inventory.settings.report.map):
        return {}
    outlines = read_outlines(path)
    regions = unique_values(report.inventory.rows.region)
    codes = [region for region in regions if any(map(str.isdecimal, region))]
    names = {}
    for code, match in zip(codes, outlines.match([PlaceNames([c]) for c in codes]), strict=True):
        if match and len(match) == 1 and (name := outlines.names.get(min(match), code)) != code:
            names[code] = name
    return names
