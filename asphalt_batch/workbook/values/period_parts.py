"""One period from its parts: a month header, Period, Year and the About sheet."""

from dataclasses import dataclass, field

from asphalt_batch.workbook.values.fields import BadCellError
from asphalt_batch.workbook.values.period_text import When


@dataclass
class Given:
    """What holds for the rows that leave it out, and where that is stated."""

    values: dict[str, str] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    # Keys whose value was reported as an error, so that no row is blamed for lacking it.
    failed: set[str] = field(default_factory=set)


def _year_in(period: str) -> str:
    """'' for a bare month or quarter such as '03' or 'Q1'."""
    return period[:4] if len(period) >= 4 else ""


def join_period(
    header: When | None, period: str, year: str, about: Given, year_suffices: bool
) -> str:
    """The period in canonical form; '' if nothing gives one."""
    if year != _year_in(year):
        raise BadCellError(f"Year is '{year}', which is not a year.", "Write it as 2026.")
    if header and not header.part and period != _year_in(period):  # years across, months down
        header, year = None, str(header)
    if header and period != _year_in(period):
        found = f"Period is '{period}', but the months run across the columns."
        raise BadCellError(found, "Give only the year there.")
    about_period, about_year = about.values.get("period", ""), about.values.get("year", "")
    whole_year = (year or about_year) if year_suffices else ""
    own = str(header or "") or period or about_period or whole_year
    years = {_year_in(part) for part in (own, period, year)} - {""}
    if len(years) > 1:
        found = f"The period {own} disagrees with the year {min(years - {_year_in(own)})}."
        raise BadCellError(found, "Make the two agree.")
    if not own or _year_in(own):
        return own
    if known := next(iter(years), "") or _year_in(about_year) or _year_in(about_period):
        return f"{known}-{own}"
    raise BadCellError(
        "The month or quarter has no year.",
        "Write it as 2026-03, add a Year column, or give the year on an About sheet.",
    )
