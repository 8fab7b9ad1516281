"""The table before any habit: every row is activity, and every label is written out."""

import datetime
import itertools

from tests.habits.model import SHEET_NAMES, Cell, GeneratedTable, Row
from tests.habits.names import MONTHS, REGIONS, SITES

TYPICAL_TONNES = {"hot_mix": (800, 3000, 20000), "cutback": (30, 120), "emulsion": (60, 400)}
TRUCKLOAD = 20
REGION_COUNTS = (1, 1, 1, 2, 2, 3, 3, 3, 4, 4, 5, 6, 7, 8, 10, 12)
PERIOD_COUNTS = (1, 1, 1, 1, 2, 2, 3, 3, 3, 4, 5, 6, 9, 12, 12)


def plain_table(rng, numbers):
    source = rng.choices(list(SHEET_NAMES), (8, 1, 1))[0]
    form = rng.choices(("long", "across", "tickets"), (6, 2.5, 1.5))[0]
    periods = _periods(rng, form)
    places = _places(rng, form)
    amount = _amount_maker(rng, source, form, numbers)
    make_rows = {"long": _long_rows, "across": _across_rows, "tickets": _ticket_rows}[form]
    rows = make_rows(rng, places, periods, amount)
    headings = _headings(rng, form, periods, has_facilities=bool(places[0][1]))
    header = Row({key: Cell(text) for key, text in headings.items()})
    header.styled(bold=rng.random() < 0.6)
    amount_keys = periods if form == "across" else ["amount"]
    _sort(rng, rows, form)
    return GeneratedTable(
        rng, source, form, numbers, list(headings), amount_keys, header, rows, SHEET_NAMES[source]
    )


def is_month(period):
    return len(period) == 7 and "Q" not in period


def month_name(period):
    return MONTHS[int(period[5:]) - 1]


def _periods(rng, form):
    year = rng.randint(2022, 2025)
    count = rng.randint(1, 3) if form == "tickets" else rng.choice(PERIOD_COUNTS)
    count = max(count, 2) if form == "across" else count
    kind = "month" if form == "tickets" else rng.choices(("month", "quarter", "year"), (7, 2, 1))[0]
    if kind == "year":
        return [str(year - back) for back in reversed(range(count))]
    per_year, pattern = (12, "{}-{:02}") if kind == "month" else (4, "{}-Q{}")
    starts = (0, rng.randint(0, max(per_year - count, 0)), rng.randrange(per_year))
    start = year * per_year + rng.choices(starts, (5, 4, 1))[0] - (count > per_year) * count
    return [pattern.format(n // per_year, n % per_year + 1) for n in range(start, start + count)]


def _places(rng, form):
    count = rng.randint(1, 3) if form == "tickets" else rng.choice(REGION_COUNTS)
    regions = rng.sample(REGIONS, count)
    if rng.random() < 0.55:
        return [(region, "") for region in regions]
    names = [f"{site} {kind}" for site in SITES for kind in ("plant", "works", "site", "depot")]
    rng.shuffle(names)
    return [(region, names.pop()) for region in regions for _ in range(rng.randint(1, 4))]


def _amount_maker(rng, source, form, numbers):
    typical = TRUCKLOAD if form == "tickets" else rng.choice(TYPICAL_TONNES[source])
    skewed = form != "tickets" and rng.random() < 0.4
    magnitude = 10 ** (len(str(typical)) - 1)
    step = max(int(magnitude * rng.choice((0.1, 0.1, 0.5))), 1)
    digits = rng.choice((1, 2))

    def amount():
        tonnes = typical * (rng.lognormvariate(0, 1.1) if skewed else rng.uniform(0.4, 1.6))
        if numbers == "round":
            return max(round(tonnes / step), 1) * step
        return max(round(tonnes, digits if numbers == "decimal" else None), 1)

    return amount


def _row(place, period, shown_period, amounts):
    labels = {"region": place[0], "period": period, "facility": place[1]}
    shown = labels | {"period": shown_period} | amounts
    return Row({key: Cell(value) for key, value in shown.items()}, labels, amounts)


def _period_writer(rng, periods):
    if is_month(periods[0]):
        return rng.choice((str, str, _in_words, lambda period: _date(period, 1)))
    return rng.choice((str, _in_words if "Q" in periods[0] else int))


def _in_words(period):
    part = month_name(period)[:3] if is_month(period) else period[5:]
    return f"{part} {period[:4]}".strip()


def _date(period, day):
    return datetime.date(int(period[:4]), int(period[5:]), day)


def _long_rows(rng, places, periods, amount):
    show = _period_writer(rng, periods)
    pairs = list(itertools.product(places, periods))
    if len(pairs) > 6 and rng.random() < 0.2:  # Not every plant works in every month.
        pairs = [pair for pair in pairs if rng.random() < 0.85] or pairs
    return [_row(place, period, show(period), {"amount": amount()}) for place, period in pairs]


def _across_rows(rng, places, periods, amount):
    return [_row(place, "", "", {period: amount() for period in periods}) for place in places]


def _ticket_rows(rng, places, periods, amount):
    return [
        _row(rng.choice(places), period, _date(period, day), {"amount": amount()})
        for period in periods
        for day in sorted(rng.choices(range(1, 29), k=rng.randint(10, 60)))
    ]


def _headings(rng, form, periods, has_facilities):
    labels = [("region", rng.choice(("Region", "Region", "County")))]
    if has_facilities:
        labels.append(("facility", "Facility"))
    if form == "across":
        return dict(labels) | {period: _in_words(period) for period in periods}
    period = ("period", "Date" if form == "tickets" else "Period")
    labels.insert(rng.choice((0, 1, 1, len(labels))), period)
    return dict(labels) | {"amount": rng.choice(("Amount", "Amount", "Quantity"))}


def _sort(rng, rows, form):
    order = rng.choices(("as made", "region", "period", "amount", "none"), (4, 3, 3, 1, 1))[0]
    if order in ("region", "period"):
        rows.sort(key=lambda row: row.labels[order])
    elif order == "amount":
        rows.sort(key=lambda row: -sum(row.amounts.values()))
    elif order == "none" and form != "tickets":
        rng.shuffle(rows)
