"""Habits that add rows or sheets which look like this table's activity."""

from tests.habits.habit import habit
from tests.habits.model import SHEET_NAMES, Cell, Row
from tests.habits.names import invented_word


def _scaled_copy(table, row, low, high):
    copy, digits = row.lookalike(), 2 if table.numbers == "decimal" else 0
    for key, amount in row.amounts.items():
        scaled = amount * table.rng.uniform(low, high)
        copy.cells[key].value = round(scaled, digits if scaled > 10 else 3)
    return copy


def _some_rows(table, most):
    return table.rng.sample(table.details, min(table.rng.randint(1, most), len(table.details)))


@habit(2, "extra_rows", lambda table: table.form != "tickets" and table.label_keys != ["period"])
def of_which_rows(table):
    key = "facility" if "facility" in table.keys else "region"
    english = ("of which recycled", "of which night work", "incl. county roads")
    others = ("davon Recycling", "dont recyclé", invented_word(table.rng).lower())
    word = table.rng.choice(english if table.chance(0.6) else others)
    indented = word not in english or table.chance(0.5)
    for row in _some_rows(table, 3):
        part = _scaled_copy(table, row, 0.1, 0.5)
        part.cells[key] = Cell(word, {"indent": 2 * indented})
        table.insert_after(row, part.styled(italic=indented))


@habit(2, "extra_rows")
def struck_rows(table):
    for row in _some_rows(table, 2):
        table.insert_before(row, _scaled_copy(table, row, 0.7, 1.3).styled(font_strikeout=True))


# A total that steps over each budget row must stay within Excel's 255 arguments.
@habit(1, "extra_rows", lambda table: table.form != "tickets" and len(table.rows) < 250)
def budget_rows(table):
    heading = table.rng.choice(("Status", "Scenario", "Version"))
    word = table.rng.choice(("Budget", "Plan", "Forecast"))
    table.add_column("status", heading, lambda row: "Actual")
    for row in table.details if table.chance(0.5) else _some_rows(table, 3):
        planned = _scaled_copy(table, row, 0.8, 1.2)
        planned.cells["status"].value = word
        table.insert_before(row, planned)


@habit(1, "extra_rows basis amount_header", lambda table: table.source == "hot_mix")
def another_product_in_a_column(table):
    table.add_column("product", table.rng.choice(("Product", "Material")), lambda row: "Hot mix")
    for row in _some_rows(table, 2):
        other = _scaled_copy(table, row, 0.05, 0.2)
        other.other_source = table.rng.choice(("cutback", "emulsion"))
        other.amounts = {key: other.cells[key].value for key in table.amount_keys}
        other.cells["product"].value = SHEET_NAMES[other.other_source]
        other.cells.pop("optional", None)
        table.insert_after(row, other)


def _is_of_one_period(table):
    return table.form == "long" and len(table.periods) == 1 and len(table.label_keys) > 1


@habit(2, "extra_rows period", _is_of_one_period)
def last_year_stacked_below(table):
    table.keys.remove("period")
    table.about("Period", table.periods[0])
    header = table.header.lookalike()
    header.cells["amount"].value += table.unit_suffix
    caption = Row({table.keys[0]: Cell("For comparison, the same period last year")})
    earlier = [_scaled_copy(table, row, 0.8, 1.2) for row in table.details]
    table.rows += [Row(), caption, header, *earlier]


def _add_sheet(table, name, tonnes):
    lines = [[region, period, round(amount, 6)] for (_, region, period), amount in tonnes.items()]
    table.other_sheets[name] = [["Region", "Period", "Amount [t]"], *lines]


@habit(2, "basis", lambda table: len(table.own_tonnes()) < len(table.details))
def summary_sheet(table):
    names = ["Summary", "Overview", "Totals", invented_word(table.rng)]
    if table.source == "hot_mix":
        names.append("HMA")
    _add_sheet(table, table.rng.choice(names), table.own_tonnes())


def _add_activity_sheet(table, name, source):
    places = list(table.own_tonnes())[:6]
    tonnes = {(source, *place[1:]): table.rng.randint(2, 90) * 5 for place in places}
    _add_sheet(table, name, tonnes)
    table.other_tonnes |= tonnes


@habit(4)
def sheet_for_a_second_source(table):
    source = table.rng.choice([name for name in ("cutback", "emulsion") if name != table.source])
    _add_activity_sheet(table, SHEET_NAMES[source], source)


@habit(0.5, "basis", lambda table: table.source == "hot_mix")
def warm_mix_sheet(table):
    _add_activity_sheet(table, "Warm mix", "hot_mix")


@habit(4)
def harmless_sheet(table):
    contacts = [["Name", "Role", "Extension"], ["A. Clerk", "Returns", 2140]]
    advice = [["Fill in one row for each amount."], ["Send it back within 30 days."]]
    name, lines = table.rng.choice((("Contacts", contacts), ("Instructions", advice)))
    table.other_sheets[name] = lines
