"""Submissions that may do harm wait for a decision, and ordinary ones do not."""

import datetime as dt
from dataclasses import replace

import pytest

from asphalt_batch.messages import catalogue
from asphalt_batch.sheets import DESCRIPTIVE_COLUMNS
from tests.support.in_memory import computed
from tests.support.workbooks import HEAD, table
from tests.support.workspaces import drop, tonnes_counted


def mix(*rows):
    """From (region, period, tonnes), and perhaps a facility."""
    return {"Hot mix": [[*HEAD, "Facility"], *map(list, rows)]}


def quarter(facility, *amounts, region="North"):
    return mix(*((region, f"2026-0{n}", t, facility) for n, t in enumerate(amounts, 1)))


def june(*days):
    return mix(*(("North", dt.date(2026, 6, day), t) for day, t in days))


def plants(**amounts):
    return mix(*(("North", "2026-03", t, f"Plant {name}") for name, t in amounts.items()))


def cutback(**amounts):
    return {"Cutback": table(*({"Cure type": c, "Amount [t]": t} for c, t in amounts.items()))}


def tanks(**amounts):
    details = {"Facility": "Depot", "Asphalt class": "paving", "Temperature [°C]": 150}
    return {
        "Tanks": table(*(details | {"Tank": n, "Throughput [t]": t} for n, t in amounts.items()))
    }


def march(tonnes):
    return mix(("North", "2026-03", tonnes))


def tonnes(workspace):
    return sum(t for *_, t in tonnes_counted(workspace) if t == t)


def send(workspace, *files):
    for number, sheets in enumerate(files):
        drop(workspace, f"{number}.xlsx", sheets)
    return workspace.process()


# The files in turn, and the tonnes that count after reject, replace and add.
HELD = {
    "a dot": ([quarter("Acme Ltd", 100, 110), quarter("Acme Ltd.", 100, 110, 120)], 210, 330, 540),
    "an accent": (
        [quarter("", 100, 110, region="Saint-Étienne"),
         quarter("", 100, 110, 120, region="Saint-Etienne")], 210, 330, 540,
    ),
    "a code for a name": (
        [quarter("", 1237, 982, region="Alamance"), quarter("", 1237, 982, 50, region="37001")],
        2219, 2269, 4488,
    ),
    "another spelling": ([quarter("Acme Ltd", 100), quarter("ACME", 105)], 100, 105, 205),
    "a typo": (
        [quarter("Riverside Works", 1234), quarter("Riversde Works", 1250)],
        1234, 1250, 2484,
    ),
    "a renamed quarter": (
        [quarter("Alder", 1234, 1456), mix(("North", "2026-Q1", 2690, "Holm"))],
        2690, 2690, 5380,
    ),
    "a plant that moved": (
        [quarter("Alder", 1234), quarter("Alder", 1234, 70, region="South")],
        1234, 1304, 2538,
    ),
    "filler zeros": ([quarter("", 1200, 0, 0), quarter("", 0, 1310, 0)], 1200, 1310, 2510),
    "a new facility": ([quarter("", 100, 110), quarter("Acme", 100, 110, 120)], 210, 330, 540),
    "a split": ([march(300), plants(A=110, B=190)], 300, 300, 600),
    "later dates": ([june((5, 100), (12, 110)), june((26, 90))], 210, 90, 300),
    "the same on a later date": ([june((5, 100)), june((12, 100))], 100, 100, 200),
    "overlapping dates": ([june((5, 100), (12, 110)), june((12, 110), (26, 90))], 210, 200, 300),
    "dates as text": (
        [mix(("North", "5 June 2026", 100)), mix(("North", "26/06/2026", 90))], 100, 90, 190
    ),
    "sent again": ([march(100), march(120), march(100)], 120, 100, 220),
    "a stale copy": ([quarter("", 100), quarter("", 120), quarter("", 100, 70)], 120, 170, 290),
    "a month after its year": (
        [march(100), mix(("North", 2026, 900)), march(100)], 900, 100, 1000
    ),
    "a plant omitted": ([plants(A=100, B=210, C=35), plants(A=100, B=215)], 345, 315, 350),
    "a row omitted": ([cutback(RC=10, MC=25), cutback(RC=10)], 35, 10, 35),
    "a product omitted": ([cutback(RC=10, MC=25), cutback(RC=12)], 35, 12, 37),
    "a key": ([quarter("", 100, 110), mix(("North", 2026, "NE"))], 210, 0, 210),
    "a key in one row": ([cutback(RC=10, MC=25), cutback(RC=10, MC="NE")], 35, 10, 35),
    "zeros to the form's end": (
        [quarter("", 1130, 1270), quarter("", 1150, 0, 0, 0)], 2400, 1150, 2420
    ),
    "a stale quarter": (
        [quarter("", 100, 110, 125), march(180), mix(("North", "2026-Q1", 335))], 390, 335, 725
    ),
    "a quarter under another region": (
        [quarter("Alder", 1234, 1457), mix(("Uplands", "2026-Q1", 2691, "Alder"))],
        2691, 2691, 5382,
    ),
    "the wrong sheet": (
        [{"Cutback": quarter("", 1137, 1291)["Hot mix"]}, quarter("", 1137, 1291)],
        2428, 2428, 4856,
    ),
    "a far year": ([march(100), mix(("North", "2062-03", 50))], 100, 150, 150),
}  # fmt: skip


# The cases that each rule holds, by its name in the catalogue. The rest are under another name.
RULES = {
    "zero-replaces-amount": ["filler zeros", "zeros to the form's end"],
    "dates-differ": [
        "later dates", "the same on a later date", "overlapping dates", "dates as text"
    ],
    "correction-undone": ["sent again", "a stale copy", "a stale quarter"],
    "period-inside-counted.sent-again": ["a month after its year"],
    "earlier-figure-omitted": ["a plant omitted"],
    "earlier-rows-missing": ["a row omitted", "a product omitted", "a key in one row"],
    "key-replaces-amount": ["a key"],
    "figure-on-another-sheet": ["the wrong sheet"],
    "period-far-ahead": ["a far year"],
}  # fmt: skip


@pytest.mark.parametrize("case", HELD)
def test_it_is_held_and_each_decision_gives_its_tonnes(ledger, case):
    files, *outcomes = HELD[case]
    assert ledger.send(*files) == ["accepted"] * (len(files) - 1) + ["held"]
    rule = next((name for name in RULES if case in RULES[name]), "figure-under-another-name")
    assert ledger.store.submissions[len(files)].question[0] == f"{catalogue()[rule]['title']}:"
    assert ledger.tonnes == outcomes[0]
    for choice, expected in zip(("reject", "replace", "add"), outcomes, strict=True):
        ledger.decide(len(files), choice)
        assert ledger.tonnes == expected


@pytest.mark.parametrize("case", ["a dot", "a far year"])
def test_holding_and_deciding_from_end_to_end(workspace, cli, case):
    files, *outcomes = HELD[case]
    processed = send(workspace, *files)
    assert [receipt.status for receipt in processed.receipts] == ["accepted", "held"]
    assert (processed.ok, tonnes(workspace), workspace.status().year) == (False, outcomes[0], 2026)
    for choice, expected in zip(("reject", "replace", "add"), outcomes, strict=True):
        assert cli("decide", 2, choice).status == 0
        assert tonnes(workspace) == expected


def test_a_question_names_the_earlier_file_and_the_dates(ledger):
    ledger.send(*HELD["later dates"][0])
    example = ledger.store.submissions[2].question[1]
    for words in ("90 t for 26 June 2026", "210 t for 5 to 12 June 2026", '"1.xlsx"'):
        assert words in example


@pytest.mark.parametrize(
    ("describes", "status", "expected"),
    [("operation", "held", 1000), ("product", "held", 1000), ("equipment", "accepted", 1400)],
)
def test_a_columns_declaration_decides_what_replaces_what(
    ledger, monkeypatch, describes, status, expected
):
    fuel = replace(DESCRIPTIVE_COLUMNS["fuel"], describes=describes)
    monkeypatch.setitem(DESCRIPTIVE_COLUMNS, "fuel", fuel)
    gas = {"Hot mix": table({"Fuel": "natural gas", "Amount [t]": 1000})}
    oil = {"Hot mix": table({"Fuel": "waste oil", "Amount [t]": 400})}
    assert (ledger.send(gas, oil), ledger.tonnes) == (["accepted", status], expected)


UNASKED = {
    "cumulative": ([quarter("Acme", 100, 110), quarter("Acme", 100, 110, 120)], 330),
    "corrected twice": ([march(100), march(120), march(130)], 130),
    "one plant corrected": ([plants(A=100, B=210), plants(B=215)], 315),
    "plants of equal output": ([plants(A=100), plants(B=100)], 200),
    "regions of equal output": (
        [quarter("", 100, 200), quarter("", 100, 200, region="South")],
        600,
    ),
    "a growing list": ([june((5, 100)), june((5, 100), (12, 110))], 210),
    "a corrected date": ([june((5, 100), (12, 110)), june((5, 100), (13, 110))], 210),
    "a month by its ends": ([june((1, 100)), june((30, 110))], 110),
    "a year for its months": ([quarter("", 100, 110), mix(("North", 2026, 900))], 900),
    "a month inside a key": ([mix(("North", 2026, "NE")), march(100)], 100),
    "cancelled by 0": ([march(100), march(0)], 0),
}


@pytest.mark.parametrize("case", UNASKED)
def test_it_goes_through_unasked(ledger, case):
    files, expected = UNASKED[case]
    assert (ledger.send(*files), ledger.tonnes) == (["accepted"] * len(files), expected)


def test_the_question_has_each_outcome_and_explain_the_decision(workspace, cli):
    question = send(workspace, *HELD["a dot"][0]).receipts[1].text
    choices = [line for line in question.splitlines() if "decide 2" in line]
    assert [(line.split()[3], line.split()[-2]) for line in choices] == [
        ("replace", "330"), ("add", "540"), ("reject", "210")
    ]  # fmt: skip
    assert "decide 2 replace" in cli("status").text
    workspace.decide(2, "add")
    workspace.decide(2, "replace")
    for text in (workspace.explain_total(), workspace.explain(2, "Hot mix", 2)):
        assert "Decided: replace" in text
        assert "before that, add" in text


def test_an_accepted_respelling_is_remembered(workspace):
    later = quarter("Acme Ltd.", 100, 110, 120, 130)
    assert send(workspace, *HELD["a dot"][0], later).receipts[2].status == "held"
    assert [receipt.status for receipt in workspace.decide(2, "replace").receipts] == [
        "accepted"
    ] * 2
    assert send(workspace, quarter("Acme Ltd", 100, 110, 120, 135)).ok
    assert workspace.compute().totals("facility").facility.unique().tolist() == ["Acme Ltd"]
    assert tonnes(workspace) == 465


def test_decisions_in_any_order_lose_no_day(ledger):
    ledger.send(june((5, 100)), june((12, 20)), june((19, 3)))
    ledger.decide(3, "add")
    ledger.decide(2, "add")
    assert ledger.tonnes == 123


def test_an_edition_keeps_the_decision_that_it_was_published_with(workspace):
    send(workspace, *HELD["a plant omitted"][0], plants(A=101, B=216))
    workspace.decide(2, "replace")
    assert workspace.refresh("2026-03").edition.is_new
    workspace.decide(2, "add")
    assert workspace.verify().ok
    assert f"{317 * 0.016:g} kg" in workspace.explain_total(edition="2026-03")


def test_tanks_are_replaced_one_by_one(workspace):
    receipt = send(workspace, tanks(T1=100, T2=210, T3=35), tanks(T3=40)).receipts[1].text
    body = receipt.split("\n", 2)[2]  # the time of receipt may hold T1 too
    assert ("T3, 2026-03: from 35 t to 40 t" in body, "T1" in body) == (True, False)
    rows = workspace.compute().emissions.query("pollutant == 'NMVOC'")
    assert list(zip(rows.workbook, rows.row, strict=True)) == [
        ("0.xlsx", 2),
        ("0.xlsx", 3),
        ("1.xlsx", 2),
    ]


def test_a_receipt_does_not_mention_what_was_only_repeated(workspace):
    receipt = send(workspace, quarter("", 100, 110), quarter("", 100, 115, 120)).receipts[1].text
    assert "2026-01" not in receipt.split("\n", 2)[2]
    assert "2026-02: from 110 t to 115 t" in receipt
    assert "New: Hot mix, North, 2026-03: 120 t" in receipt


@pytest.mark.parametrize(
    ("typed", "later"), [("South", ["North", "South"]), ("Nroth", ["North"] * 2)]
)
def test_a_wrong_region_that_is_corrected_merges_no_real_ones(ledger, typed, later):
    ledger.send(quarter("Alder", 7771, region=typed), quarter("Alder", 7771))
    ledger.decide(2, "replace")
    ledger.send(mix((typed, "2026-05", 333, "Birch")))
    assert sorted(ledger.rows.region) == later


def test_a_large_facility_that_stops_is_a_warning():
    rows = [
        ("North", "2026-01", 900, "Alder"),
        *(("North", f"2026-0{n}", 70 + n, "Birch") for n in (1, 2)),
    ]
    assert "facility stops" in set(computed(mix(*rows)).findings.check)


@pytest.mark.parametrize(
    "files",
    [
        (tanks(**{"T-1": 1210, "T-2": 900}), tanks(**{"Tank 1": 1260, "Tank 2": 940})),
        (quarter("", 1210, 1340), mix(("North", "2026-Q1", 0), ("North", "2026-04", 1500))),
    ],
)
def test_tanks_spelt_out_and_a_quarter_of_zero_are_held(ledger, files):
    assert ledger.send(*files) == ["accepted", "held"]


def test_one_amount_in_twelve_may_meet_another_regions_by_chance(ledger):
    def year(region, step):
        return mix(*((region, f"2026-{n + 1:02}", 1234.5 + n * step, "Site 1") for n in range(12)))

    assert ledger.send(year("North", 17), year("South", 29)) == ["accepted", "accepted"]
    assert ledger.send(year("Nordland", 17)) == ["held"]
