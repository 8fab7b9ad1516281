"""Habits that put a unit, scale, year, region or basis somewhere else than in the rows."""

from tests.habits.habit import habit
from tests.habits.plain import is_month, month_name

UNITS = {"tonnes": 1, "short tons": 0.90718474, "kg": 0.001, "kt": 1000}


def _is_large(table):
    return table.source == "hot_mix" and table.form != "tickets"


def _restate(table, unit):
    """Take the unit out of the header, and show the amounts in `unit`."""
    table.unit_suffix, table.tonnes_per_unit = "", UNITS[unit]
    if unit in ("kg", "kt"):
        for row in table.details:
            for key, tonnes in row.amounts.items():
                row.amounts[key] = row.cells[key].value = round(tonnes / UNITS[unit], 6)


def _in_any_unit(table):
    unit = table.rng.choice(("tonnes", "tonnes", "short tons", "kt" if _is_large(table) else "kg"))
    _restate(table, unit)
    return unit


def _format_amounts(table, number_format):
    for row in table.details:
        for key in table.amount_keys:
            row.cells[key].style["num_format"] = number_format


def _say(table, text):
    """In a title, or less often in a footnote."""
    if table.chance(0.7):
        table.above.append([text])
    else:
        table.below += [[], [f"Note: {text}"]]


@habit(3, "unit")
def unit_in_title_or_footnote(table):
    wording = table.rng.choice(("All figures in {}", "Quantities ({})", "Unit: {}"))
    _say(table, wording.format(_in_any_unit(table)))


@habit(3, "unit")
def unit_on_about(table):
    table.about("Unit", _in_any_unit(table))


@habit(0.5, "unit sheet_name")
def unit_in_sheet_name(table):
    table.sheet_name += f" ({_in_any_unit(table)})"


@habit(1, "unit")
def unit_in_number_format(table):
    unit = _in_any_unit(table)
    _format_amounts(table, f'#,##0.00 "{unit}"')
    if table.chance(0.5):  # The header then agrees, or is the template's and contradicts it.
        table.unit_suffix = " [t]"


@habit(1.5, "unit", _is_large)
def scale_in_title_or_footnote(table):
    _restate(table, "kt")
    if table.chance(0.5):
        _say(table, table.rng.choice(("Thousand tonnes", "Production in 1,000 t")))
    else:
        table.unit_suffix = " [t]"
        _say(table, table.rng.choice(("Production (000s)", "Figures in thousands")))


@habit(0.7, "unit", _is_large)
def format_shows_thousands(table):
    table.unit_suffix = " [kt]"
    _format_amounts(table, "#,##0.0,")


@habit(5)
def thousands_separators(table):
    if "num_format" not in table.details[0].cells[table.amount_keys[0]].style:
        whole = table.numbers != "decimal" and table.tonnes_per_unit <= 1
        _format_amounts(table, "#,##0" if whole else "#,##0.00")


def _is_months_of_one_year(table):
    years = {period[:4] for period in table.periods}
    return table.form != "tickets" and is_month(table.periods[0]) and len(years) == 1


def _drop_year(table):
    length = table.rng.choice((3, None))
    if table.form == "across":
        for period in table.periods:
            table.header.cells[period].value = month_name(period)[:length]
    else:
        table.header.cells["period"].value = "Month"
        for row in table.details:
            row.cells["period"].value = month_name(row.labels["period"])[:length]
    return int(table.periods[0][:4])


@habit(4, "period", _is_months_of_one_year)
def year_in_title_or_footnote(table):
    wording = table.rng.choice(("Asphalt return {}", "Monthly figures for {}", "Year: {}"))
    _say(table, wording.format(_drop_year(table)))


@habit(2, "period", _is_months_of_one_year)
def year_on_about(table):
    table.about("Year", _drop_year(table))


@habit(1, "period sheet_name", _is_months_of_one_year)
def year_in_sheet_name(table):
    table.sheet_name += f" {_drop_year(table)}"


def _lift_out(table):
    """Remove the label columns that never vary, but for one, and give their names and values."""
    lifted = []
    for key in _constant_labels(table):
        if len(table.label_keys) > 1:
            table.keys.remove(key)
            lifted.append((key.capitalize(), table.details[0].labels[key]))
    return lifted


def _constant_labels(table):
    keys = ("region",) if table.form == "tickets" else ("region", "period")
    return [key for key in keys if key in table.keys and not table.varies(key)]


def _can_lift(table):
    return len(table.label_keys) > 1 and bool(_constant_labels(table))


def _can_lift_region(table):
    return _can_lift(table) and "region" in _constant_labels(table)


@habit(8, "period region", _can_lift)
def region_and_period_above(table):
    apart = table.chance(0.7)
    for name, value in _lift_out(table):
        table.above.append([f"{name}:", value] if apart else [f"{name}: {value}"])
    table.above.append([])


@habit(8, "period region", _can_lift)
def region_and_period_on_about(table):
    for name, value in _lift_out(table):
        table.about(name, value)


@habit(1, "region sheet_name", _can_lift_region)
def region_in_sheet_name(table):
    table.keys.remove("region")
    table.sheet_name += f" - {table.details[0].labels['region']}"


def _is_hot_mix(table):
    return table.source == "hot_mix"


@habit(1.5, "basis", _is_hot_mix)
def binder_on_about(table):
    table.is_binder = True
    table.about("Basis", "binder")


@habit(0.7, "basis", _is_hot_mix)
def binder_in_title_or_footnote(table):
    table.is_binder = True
    wordings = ("Amounts are binder only", "Bitumen used, without aggregate", "Basis: binder")
    _say(table, table.rng.choice(wordings))


@habit(0.5, "basis amount_header", lambda table: _is_hot_mix(table) and table.form != "across")
def binder_in_header(table):
    table.is_binder = True
    table.header.cells["amount"].value = table.rng.choice(("Bitumen", "Binder", "Asphalt cement"))


@habit(10)
def harmless_title(table):
    titles = (
        "Return to the air quality office", "Roads department", "Table 3. Asphalt activity",
        "Form AQ-12, revision 4", "Total asphalt reported by each operator", "Prepared by A. Clerk",
    )  # fmt: skip
    table.above[:0] = [[table.rng.choice(titles)], *[[]] * table.rng.randint(0, 2)]


@habit(8)
def harmless_footnote(table):
    notes = (
        "Source: plant records.", "Totals may not add up because of rounding.", "Page 1 of 1",
        "Questions to the roads office, extension 2140.", "* Checked against delivery notes",
    )  # fmt: skip
    table.below += [*[[]] * table.rng.randint(0, 2), [table.rng.choice(notes)]]
