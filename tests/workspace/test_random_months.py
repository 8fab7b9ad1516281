"""Random months of events, against a model of the true tonnes. MONTH_SEEDS sets how many years."""

import datetime as dt
import os
import random
from collections import Counter
from typing import NamedTuple

import pytest

from tests.support.workbooks import table
from tests.support.workspaces import drop

SEEDS, ROUNDS = int(os.environ.get("MONTH_SEEDS", 1)), 6
# Each region's spellings, and those of its facility.
NAMES = [
    (["North", "North County", "North."], ["Acme Ltd", "Acme Ltd.", "ACME Limited"]),
    (["Saint-Étienne", "Saint-Etienne", "St Etienne"], ["Müller GmbH", "Muller", "Müller AG"]),
    (["East Riding", "East-Riding"], ["Stone & Co", "Stone Co", "Stone Inc"]),
    (["Lakes", "The Lakes", "Lakes District"], ["Hill Road", "Hill Road Plant"]),
]
TANK = {"Facility": "Depot", "Asphalt class": "paving", "Temperature [°C]": 150}
# A tank's activity is a volume.
T_PER = {"t": 1, "m3": 1.1}


class Sent(NamedTuple):
    sheets: dict
    # What may become of it, and the right decision if it is held.
    statuses: tuple = ("accepted",)
    choice: str = ""


class Region:
    """Knows its true tonnes. Each event changes them, and yields the files that it sends."""

    def __init__(self, names, facilities, rng, amounts):
        self.rng, self.amounts, self.sent, self.missing_month = rng, amounts, [], None
        self.names, self.other_names = names[:1], names[1:]
        self.facilities, self.other_facilities = [""], list(facilities)
        self.mix = {month: next(amounts) for month in (1, 2)}
        self.tanks = {tank: next(amounts) for tank in ("T1", "T2", "T3")}
        self.cutback = {cure: next(amounts) for cure in ("RC", "MC", "SC")}
        self.lists = [(self.tanks, self.tank_sheet), (self.cutback, self.cutback_sheet)]
        if rng.random() < 0.5:
            self.facilities = [self.other_facilities.pop(0)]

    def truth(self):
        name = self.names[0]
        return {(name, "hot_mix", f"2026-{month:02}"): t for month, t in self.mix.items()} | {
            (name, "tank", "2026-03"): sum(self.tanks.values()),
            (name, "cutback", "2026-03"): sum(self.cutback.values()),
        }

    def sheet(self, title, rows, name=None):
        region = {"Region": name or self.rng.choice(self.names)}
        return {title: table(*(region | row for row in rows))}

    def figures(self, *pairs, name=None, facility=None):
        details = {"Facility": facility or self.rng.choice(self.facilities)}
        return self.sheet(
            "Hot mix", [details | {"Period": p, "Amount [t]": t} for p, t in pairs], name
        )

    def months(self, *months, **names):
        return self.figures(*((f"2026-{m:02}", self.mix[m]) for m in months or self.mix), **names)

    def tank_sheet(self, *tanks):
        rows = [TANK | {"Tank": n, "Throughput [t]": self.tanks[n]} for n in tanks or self.tanks]
        return self.sheet("Tanks", rows)

    def cutback_sheet(self, *cures):
        rows = [{"Cure type": c, "Amount [t]": self.cutback[c]} for c in cures or self.cutback]
        return self.sheet("Cutback", rows)

    def produce(self):
        self.mix[month := len(self.mix) + 1] = next(self.amounts)
        return month

    def first_files(self):
        """One for each source: a later file is held if it omits a source that came in beside it."""
        yield from map(Sent, (self.months(), self.tank_sheet(), self.cutback_sheet()))

    def new_month(self):
        yield Sent(self.months(self.produce()))

    def cumulative(self):
        self.produce()
        yield Sent(self.months())

    def correction(self):
        self.mix[month := self.rng.choice(list(self.mix))] = next(self.amounts)
        yield Sent(self.months(month) if self.rng.random() < 0.5 else self.months())

    def one_tank(self):
        self.tanks[tank := self.rng.choice(list(self.tanks))] = next(self.amounts)
        yield Sent(self.tank_sheet(tank))

    def other_region_spelling(self):
        if self.other_names:
            self.produce()
            self.names.append(name := self.other_names.pop(0))
            yield Sent(self.months(name=name), ("held",), "replace")

    def other_facility(self):
        """Spelt differently, or named where there was none."""
        if self.other_facilities:
            self.produce()
            self.facilities = [*filter(None, self.facilities), self.other_facilities.pop(0)]
            yield Sent(self.months(facility=self.facilities[-1]), ("held",), "replace")

    def dated_rows(self):
        month = self.produce()
        first, *later = self.rng.sample(range(2, 28), self.rng.choice((2, 3)))
        yield Sent(self.figures((dt.date(2026, month, first), self.mix[month])))
        for day in later:
            self.mix[month] += (tonnes := next(self.amounts))
            yield Sent(self.figures((dt.date(2026, month, day), tonnes)), ("held",), "add")

    def stale_file(self):
        yield Sent(self.rng.choice(self.sent), ("held", "duplicate", "accepted"), "reject")

    def omitted_row(self):
        """From a whole list, and only once, since the same rows again change nothing."""
        if self.lists:
            amounts, sheet = self.lists.pop(self.rng.randrange(len(self.lists)))
            yield Sent(sheet(), ("accepted", "duplicate"))
            omitted, *kept = self.rng.sample(list(amounts), len(amounts))
            if (choice := self.rng.choice(("replace", "add"))) == "replace":
                del amounts[omitted]
            yield Sent(sheet(*kept), ("held",), choice)

    def annual_key(self):
        choice = self.rng.choice(("add", "reject"))
        yield Sent(self.figures((2026, "NE")), ("held", "duplicate"), choice)

    def mistyped_year(self):
        self.missing_month = month = self.produce()
        yield Sent(self.figures((f"2062-{month:02}", self.mix[month])), ("held",), "reject")

    def rejected_file(self):
        self.missing_month = month = self.produce()
        yield Sent(self.figures((f"2026-{month:02}", "lots")), ("rejected",))

    def corrected_file(self):
        month, self.missing_month = self.missing_month, None
        yield Sent(self.months(month))


EVENTS = [
    Region.new_month, Region.cumulative, Region.correction, Region.correction, Region.one_tank,
    Region.other_region_spelling, Region.other_facility, Region.dated_rows, Region.stale_file,
    Region.stale_file, Region.omitted_row, Region.annual_key, Region.mistyped_year,
    Region.rejected_file,
]  # fmt: skip


def wrong(workspace, regions):
    """Each (region, source, period) whose tonnes are not the true ones, with what counts."""
    counted, truth = Counter(), {k: t for region in regions for k, t in region.truth().items()}
    rows = workspace.compute().emissions.query("pollutant == 'NMVOC' & activity > 0")
    for row in rows.itertuples():
        counted[row.region, row.source, row.period] += row.activity * T_PER[row.activity_unit]
    return {k: counted[k] for k in {*counted, *truth} if abs(counted[k] - truth.get(k, 0)) > 1e-6}


def play(workspace, regions, events):
    """Returns the right decisions."""
    files = []
    for region, event in zip(regions, events, strict=True):
        for sent in event(region):
            drop(workspace, f"{region.names[0]} {next(region.amounts)}.xlsx", sent.sheets)
            print(event.__name__, sent)  # shown if the test fails
            files.append((region, sent))
    decisions, marked = [], set()
    for receipt, (region, sent) in zip(workspace.process().receipts, files, strict=True):
        assert receipt.status in sent.statuses, receipt.text
        if receipt.status in ("held", "rejected"):
            marked.add(region.names[0])
        if receipt.status == "held":
            decisions.append((receipt.id, sent.choice))
        if receipt.status != "rejected":
            region.sent.append(sent.sheets)
    assert {region for region, *_ in wrong(workspace, regions)} <= marked
    return decisions


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS))
def test_what_counts_is_true_or_is_marked(workspace, seed):
    rng = random.Random(seed)
    amounts = iter(rng.sample(range(1000, 10_000), 500))
    regions = [Region(*names, rng, amounts) for names in NAMES]
    deck = [event for _ in range(2) for event in rng.sample(EVENTS, len(EVENTS))]
    play(workspace, regions, [Region.first_files] * len(regions))
    for _ in range(ROUNDS):
        events = [
            Region.corrected_file if region.missing_month else deck.pop() for region in regions
        ]
        decisions = play(workspace, regions, events)
        for number, choice in rng.sample(decisions, len(decisions)):
            print("decide", number, choice)
            workspace.decide(number, choice)

        # All that is now wrong is a month that never came in, and that is marked.
        missing = [
            (region.names[0], "hot_mix", f"2026-{region.missing_month:02}")
            for region in regions
            if region.missing_month
        ]
        assert wrong(workspace, regions) == dict.fromkeys(missing, 0)
        status = workspace.status(2026)
        states = status.coverage.set_index(["region", "source", "month"]).state
        assert {states[key] for key in missing} <= {"missing", "NE"}
        rejected = events.count(Region.rejected_file)
        assert [file.state for file in status.outstanding] == ["rejected"] * rejected


def test_a_rejected_file_is_answered_under_any_spelling_that_was_decided(workspace):
    def send(name, *row):
        head = ["Region", "Facility", "Period", "Amount [t]"]
        drop(workspace, f"{name}.xlsx", {"Hot mix": [head, row]})

    send("a", "North", "Acme", "2026-01", 100)
    send("b", "North.", "Acme Ltd", "2026-01", 105)
    send("c", "North.", "Acme Ltd", "2026-02", "lots")
    send("d", "North", "Acme", "2026-03", "lots")
    workspace.process()
    workspace.decide(2, "replace")
    assert [file.regions for file in workspace.status().outstanding] == [("North",)] * 2
    send("e", "North", "Acme", "2026-02", 110)
    send("f", "North.", "Acme Ltd", "2026-03", 120)
    assert (workspace.process().ok, workspace.status().outstanding) == (True, [])
