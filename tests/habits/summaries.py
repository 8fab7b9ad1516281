"""Habits that add rows and columns which only repeat or describe the activity."""

import statistics
from dataclasses import replace

from tests.habits.habit import habit
from tests.habits.model import Cell, Row
from tests.habits.names import invented_word, summary_word
from tests.habits.sums import Manner, choose_manner, name_key, overall_labels, sum_row


def _has_rows(count):
    return lambda table: len(table.details) >= count


def _overall(table, **options):
    manner = choose_manner(table, [len(table.details)], **options)
    return sum_row(table, manner, table.details, overall_labels(table, manner.word))


@habit(16, "summary", _has_rows(2))
def total_below(table):
    table.rows += [*[Row()] * table.chance(0.2), _overall(table, may_be_unlabelled=True)]


@habit(3, "summary", _has_rows(2))
def total_above(table):
    table.insert_before(table.details[0], _overall(table))


def _subtotal_labels(table, label, member, word, word_beside):
    name, others = member.labels[label], [key for key in table.label_keys if key != label]
    if label == "period":
        shown = name if table.form == "tickets" else member.cells[label].value
        return {"period": shown, others[0]: word}
    if not word:
        return {}
    labels = {"region": member.labels["region"]}
    if word_beside and (other_keys := [key for key in others if key != "region"]):
        return labels | {label: name, other_keys[-1]: word}
    return labels | {label: f"{name} {word}"}


def _subtotals(table, label):
    groups = list(table.groups(label).values())
    above, word_beside = table.chance(0.2), table.chance(0.4)
    manner = choose_manner(
        table,
        [len(rows) for rows in groups],
        may_be_unlabelled=not above and label != "period",
        english=("Total", "total", "Subtotal", "Sub-total", "Sum"),
    )
    subtotals = []
    for rows in groups:
        labels = _subtotal_labels(table, label, rows[0], manner.word, word_beside)
        subtotals.append(sum_row(table, manner, rows, labels))
        if above:
            table.insert_before(rows[0], subtotals[-1])
        else:
            table.insert_after(rows[-1], subtotals[-1])
    if above and table.chance(0.5):
        for row in table.details:
            row.cells[table.label_keys[-1]].style["indent"] = 1
    if table.chance(0.6):
        # SUBTOTAL passes over other SUBTOTALs, and rounded parts would add their errors.
        parts = subtotals if manner.method in ("SUM", "+") else table.details
        table.rows.append(sum_row(table, manner, parts, overall_labels(table, manner.word)))


@habit(14, "summary", lambda table: table.is_grouped_by("region"))
def subtotals_by_region(table):
    _subtotals(table, "region")


@habit(10, "summary", lambda table: table.is_grouped_by("period") and len(table.label_keys) > 1)
def subtotals_by_period(table):
    _subtotals(table, "period")


@habit(10, "summary", lambda table: table.is_grouped_by("facility"))
def subtotals_by_facility(table):
    _subtotals(table, "facility")


@habit(5, "summary", lambda t: t.form == "long" and t.varies("region") and t.varies("period"))
def statewide_per_period(table):
    groups = [rows for _, rows in sorted(table.groups("period").items())]
    words = ("Statewide", "All regions", "Whole state", "National", "Westmark")
    manner = choose_manner(table, [len(rows) for rows in groups], english=words)
    manner.bold |= manner.word == "Westmark" and len(groups) < 3  # A name is no sign of a total.
    first, above = table.details[0], table.chance(0.3)
    for rows in groups:
        labels = {"region": manner.word, "period": rows[0].cells["period"].value}
        row = sum_row(table, manner, rows, labels)
        table.rows.insert(table.rows.index(first) if above else len(table.rows), row)


def _is_one_row_a_facility(table):
    plants = table.groups("facility")
    return table.is_grouped_by("region") and len(plants) == len(table.details) > 2


@habit(3, "summary labels region extra_rows", _is_one_row_a_facility)
def compact_pivot(table):
    manner = Manner(summary_word(table.rng, english=("Grand Total",))[0], "typed", True)
    by_spaces = table.chance(0.3)
    for region, rows in table.groups("region").items():
        table.insert_before(rows[0], sum_row(table, manner, rows, {"region": region}))
        for row in rows:
            name = row.labels["facility"]
            row.cells["region"] = Cell(f"   {name}") if by_spaces else Cell(name, {"indent": 1})
            row.cells.pop("facility")
    table.keys = [key for key in table.keys if key != "facility"]
    table.rows.append(sum_row(table, manner, table.details, {"region": manner.word}))


@habit(3, "summary labels extra_rows", lambda t: t.varies("region") and len(t.details) > 3)
def sumif_block_below(table):
    first, last = table.details[0], table.details[-1]

    def sumif(row, key):
        def formula(places):
            names, amounts = (
                f"{places.cell(first, column)}:{places.cell(last, column)}"
                for column in ("region", key)
            )
            return f"=SUMIF({names},{places.cell(row, 'region')},{amounts})"

        return formula

    table.rows.append(Row())
    for region, rows in table.groups("region").items():
        labels = overall_labels(table, region) | {"region": region}
        row = sum_row(table, Manner("", "typed", False), rows, labels)
        for key in table.amount_keys:
            row.cells[key].formula = sumif(row, key)
        table.rows.append(row)


def _statistic_row(table, function, calculate, word, by_formula):
    row = Row({key: Cell(text) for key, text in overall_labels(table, word).items()})
    for key in table.amount_keys:
        spots = [(detail, key) for detail in table.details]
        value = calculate(detail.cells[key].value for detail in table.details)
        row.cells[key] = Cell(round(value, 6 if by_formula else 2))
        if by_formula:
            row.cells[key].formula = lambda places, s=spots: f"={function}({places.ranges(s)})"
    return row


@habit(4, "summary", _has_rows(3))
def average_and_extremes(table):
    kinds = (
        ("AVERAGE", statistics.fmean, ("Average", "Mean"), ("Mittelwert", "Moyenne", "Keskiarvo")),
        ("MAX", max, ("Max", "Highest"), ("Höchstwert", "Suurin")),
        ("MIN", min, ("Min", "Lowest"), ("Tiefstwert", "Pienin")),
    )
    if table.chance(0.5):
        table.rows.append(_overall(table))
    by_formula = table.chance(0.6)
    for function, calculate, english, foreign in kinds[: table.rng.randint(1, 3)]:
        word, understood = summary_word(table.rng, english, foreign)
        # A typed maximum under a strange word is just one more row.
        formula = by_formula or not understood
        table.rows.append(_statistic_row(table, function, calculate, word, formula))


@habit(2, "summary two_rows sum_column", _has_rows(8))
def carried_forward(table):
    page = table.details[: table.rng.randint(4, len(table.details) - 2)]
    words = {"english": ("Carried forward",), "foreign": ("Übertrag", "À reporter", "Siirto")}
    manner = choose_manner(table, [len(page)], **words)
    onward = replace(manner, word=manner.word.replace("Carried", "Brought"))
    header = table.header.lookalike()
    for key in table.amount_keys:
        header.cells[key].value += table.unit_suffix
    carried = sum_row(table, manner, page, overall_labels(table, manner.word))
    brought = sum_row(table, onward, [carried], overall_labels(table, onward.word))
    table.insert_after(page[-1], carried, Row(), header, brought)


@habit(2, "summary", _has_rows(2))
def last_year_under_the_total(table):
    total = _overall(table)
    words = ("Previous year", "Last year", "Vorjahr", invented_word(table.rng))
    word = table.rng.choice(words)
    # A strange word raises a doubt by its italics and its place under the total.
    earlier = Row({name_key(table): Cell(word, {"italic": True})})
    change = Row({name_key(table): Cell("Difference")})
    for key in table.amount_keys:
        now = total.cells[key].value
        earlier.cells[key] = Cell(round(now * table.rng.uniform(0.8, 0.97), 2))
        change.cells[key] = Cell(round(now - earlier.cells[key].value, 6))
    table.rows += [total, earlier, *[change] * table.chance(0.5)]
