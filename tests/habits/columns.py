"""Habits in the columns and their headers."""

import itertools

from tests.habits.habit import habit
from tests.habits.model import Cell, Row
from tests.habits.names import invented_word
from tests.habits.plain import is_month, month_name

OWN_COLUMNS = {
    "hot_mix": (
        ("Fuel", ("natural gas", "oil", "propane", "LPG", "coal")),
        ("Control", ("baghouse", "scrubber", "none")),
        ("Plant type", ("batch", "drum")),
        ("Mix type", ("SMA", "dense graded", "warm mix", "porous")),
        ("RAP [%]", (0, 10, 15, 20, 30)),
    ),
    "cutback": (("Cure type", ("RC", "MC-30", "MC-250", "SC")),),
    "emulsion": (("Grade", ("CRS-2P", "CSS-1h", "SS-1", "C60B3")),),
}


def _has_one_amount(table):
    return table.form != "across"


def _has_facilities(table):
    return "facility" in table.keys


def _rename(table, label, name):
    for row in table.rng.choice(list(table.groups(label).values())):
        row.labels[label] = row.cells[label].value = name


@habit(3, fits=_has_facilities)
def facility_named_total(table):
    names = ("Total Paving Inc", "Total Asphalt", "Summit Materials Yard", "All Roads Ltd")
    _rename(table, "facility", table.rng.choice(names))


@habit(1.5, "region", lambda table: "region" in table.keys)
def region_named_like_a_total(table):
    _rename(
        table, "region", table.rng.choice(("Total Peaks", "All Saints", "Sumner", "Totale Bay"))
    )


@habit(2, "region", lambda table: "region" in table.keys)
def regions_in_an_unknown_language(table):
    # So that a strange word alone cannot pass for the sign of a total.
    for rows in table.groups("region").values():
        name = invented_word(table.rng)
        for row in rows:
            row.labels["region"] = row.cells["region"].value = name


@habit(5, "region", lambda table: "region" in table.keys)
def state_beside_county(table):
    table.header.cells["region"].value = "County"
    table.add_column("state", "State", lambda row: "Westmark", at=table.keys.index("region"))


@habit(6, fits=_has_facilities)
def names_under_plant(table):
    table.header.cells["facility"].value = "Plant"


@habit(5, "unit amount_header", _has_one_amount)
def header_is_just_the_unit(table):
    table.header.cells["amount"].value = table.rng.choice(("Tonnes", "tonnes", "Metric tons"))
    table.unit_suffix = ""


@habit(4, "unit", lambda table: table.form == "long" and "Q" not in table.periods[0])
def tonnes_per_period(table):
    table.unit_suffix = " (t/month)" if is_month(table.periods[0]) else " (t/yr)"


@habit(3, "unit", _has_one_amount)
def unit_in_a_second_header_row(table):
    table.unit_suffix = ""
    table.rows.insert(0, Row({"amount": Cell(table.rng.choice(("t", "(t)", "tonnes")))}))


@habit(6, "unit period two_rows", lambda table: table.form == "across")
def amount_merged_over_periods(table):
    table.unit_suffix = ""
    top = Row({table.amount_keys[0]: Cell("Amount [t]", across=len(table.amount_keys) - 1)})
    if table.chance(0.5):
        for key in table.label_keys:
            top.cells[key] = table.header.cells[key]
            top.cells[key].down, table.header.cells[key] = 1, Cell()
    table.over_header.append(top)


@habit(4, "period two_rows", lambda table: table.form == "across" and is_month(table.periods[0]))
def years_over_months(table):
    top, merged = Row(), table.chance(0.6)
    for year, group in itertools.groupby(table.periods, lambda period: period[:4]):
        months = list(group)
        top.cells[months[0]] = Cell(int(year), across=merged * (len(months) - 1))
        for month in months:
            table.header.cells[month].value = month_name(month)[:3]
    table.over_header.append(top)


@habit(8)
def optional_columns(table):
    heading, values = table.rng.choice(OWN_COLUMNS[table.source])
    table.add_column("optional", heading, lambda row: table.rng.choice(values))


@habit(8)
def harmless_column(table):
    rng, serial = table.rng, itertools.count(table.rng.choice((1, 1001, 48210)))
    remarks = (None, None, None, "checked", "estimate", "night work", "from invoices")
    heading, value_of = rng.choice(
        (
            ("Ticket no.", lambda row: next(serial)),
            ("Notes", lambda row: rng.choice(remarks)),
            ("Entered by", lambda row: rng.choice(("AB", "CD", "EF"))),
            ("Operating days", lambda row: rng.randint(3, 26)),
            ("Cost [$]", lambda row: round(_tonnes(table, row) * rng.uniform(70, 90))),
        )
    )
    table.add_column("harmless", heading, value_of, at=0 if heading == "Ticket no." else None)


def _tonnes(table, row):
    return sum(row.amounts.values()) * table.tonnes_per_unit


def _add_share(table, heading, low, high):
    def share(row):
        return round(_tonnes(table, row) * table.rng.uniform(low, high), 1)

    table.add_column("second", heading, share, at=table.keys.index("amount") + table.chance(0.8))


@habit(2, "second amount_header", _has_one_amount)
def comparison_column(table):
    headings = ("Previous year [t]", "Budget [t]", "Capacity [t]")
    _add_share(table, table.rng.choice(headings), 1, 1.4)


@habit(1.5, "second basis amount_header", lambda t: _has_one_amount(t) and t.source == "hot_mix")
def ingredient_column(table):
    table.header.cells["amount"].value = table.rng.choice(("Mix produced", "Production", "Amount"))
    _add_share(table, *table.rng.choice((("Bitumen [t]", 0.045, 0.06), ("RAP [t]", 0.1, 0.3))))
