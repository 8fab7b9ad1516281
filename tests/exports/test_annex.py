"""Awkward Annex I workbooks, imported and filled."""

import openpyxl
import pytest
from pytest import approx

import asphalt_batch
from tests.support.workbooks import values_of, write

PAHS = [
    "benzo(a) pyrene", "benzo(b) fluoranthene", "benzo(k) fluoranthene", "Indeno (1,2,3-cd) pyrene",
]  # fmt: skip
NMVOC, TSP, TOTAL, AMOUNT, LABEL = "CDIJK"


def sheet(year, amount=1000, nmvoc=0.02, tsp="NA", *, code="2D3b", label="kt", pahs=(), limit=None):
    heads = ["NMVOC", "TSP", *PAHS, "Total 1-4", "Other activity (specified)"]
    return [
        ["COUNTRY:", "XX"], ["YEAR:", year],
        [None, None, *heads, "Other Activity Units"], [None, "NFR Code", "kt", "kt", *"ttttt"],
        [None, code, nmvoc, tsp, *(pahs or ["NA"] * 5), amount, label],
        [None, {"2D3b": "2D3c", "2D3c": "2D3b"}[code], *["NO"] * 8],
        [None, "NATIONAL TOTAL", limit],
    ]  # fmt: skip


def annex(path, sheets):
    return write(path, {str(rows[1][1]): rows for rows in sheets})


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def start(tmp_path):
    return lambda *sheets: asphalt_batch.import_nfr(annex(tmp_path / "old.xlsx", sheets), tmp_path)


@pytest.fixture
def export(tmp_path):
    def fill(*sheets):
        into = annex(tmp_path / "into.xlsx", sheets) if sheets else "old.xlsx"
        outcome = asphalt_batch.export_nfr(
            "activity.xlsx", "all", "new.xlsx", into=into, settings="asphalt-batch.toml"
        )
        return outcome.ok, " ".join(outcome.notes)

    return fill


def put(path, name, **cells):
    book = openpyxl.load_workbook(path)
    for cell, value in cells.items():
        book[name][cell] = value
    book.save(path)


def filled(year, *columns):
    page = openpyxl.load_workbook("new.xlsx")[str(year)]
    return [page[f"{column}5"].value for column in columns]


def recalculated(year, pollutant="NMVOC"):
    """Previous, new, change, from activity, from factor and the note."""
    rows = values_of("new.recalculation.xlsx", "Recalculations")
    (row,) = (row for row in rows if (row[0], row[2]) == (year, pollutant))
    return [row[index] for index in (4, 5, 6, 8, 9, 12)]


def test_a_year_before_the_first_takes_its_factors_and_keys(start, export):
    start(sheet(2020))
    put("activity.xlsx", "Hot mix", A3="XX", B3=2019, D3=5e5)
    export(sheet(2019, None, None, None), sheet(2020))
    assert filled(2019, NMVOC, TSP, AMOUNT) == [approx(0.01), "NA", 500]


def test_a_year_of_nothing_gives_no_factor_of_zero(start, export):
    start(sheet(2019), sheet(2020, 0, 0))
    put("activity.xlsx", "Hot mix", A4="XX", B4=2021, D4=2e6)
    export(sheet(2019), sheet(2020, 0, 0), sheet(2021, None, None))
    assert filled(2020, NMVOC) + filled(2021, NMVOC) == approx([0, 0.04])


def test_the_total_of_pahs_follows_its_parts(start, export):
    outcome = start(sheet(2019, pahs=[1, 2, 3, 4, 11]), sheet(2020, pahs=[1, 2, 3, 4, 10]))
    assert "2019: 2D3b's total of PAHs is not the sum" in outcome.notes[0]
    names = [row[1] for row in values_of("factors.xlsx", "Local factors")]
    put("factors.xlsx", "Local factors", **{f"C{names.index('Benzo(a)pyrene') + 1}": 3})
    export()
    assert filled(2019, TOTAL) + filled(2020, TOTAL) == approx([11, 3 + 2 + 3 + 4])


def test_numbers_stored_as_text_are_numbers(start, export):
    assert start(sheet(2020, "1 200,5", "0,025", "1.5E-03")).ok
    export()
    assert filled(2020, NMVOC, TSP, AMOUNT) == ["0,025", "1.5E-03", "1 200,5"]
    put("activity.xlsx", "Hot mix", D2=2_401_000)
    export()
    assert recalculated(2020)[:5] == approx([0.025, 0.05, 0.025, 0.025, 0])


@pytest.mark.parametrize(("how", "cell"), [({"amount": "1,200"}, "J5"), ({"nmvoc": "1.200"}, "C5")])
def test_text_that_could_be_two_numbers_is_named(start, how, cell):
    outcome = start(sheet(2020, **how))
    assert not outcome.ok
    assert all(
        words in outcome.notes[0] for words in (f"2020!{cell}", "1.2 or 1200", "import again")
    )


def test_no_change_is_worked_out_from_doubtful_text(start, export):
    start(sheet(2020))
    assert "2020!C5 is '1.200'" in export(sheet(2020, nmvoc="1.200"))[1]
    assert recalculated(2020)[:5] == ["1.200", 0.02, None, None, None]


@pytest.mark.parametrize(("limit", "words"), [("1,5", "of 1.5"), ("1,500", "2020!C7 is '1,500'")])
def test_a_national_total_in_text_guards(start, export, limit, words):
    start(sheet(2020, nmvoc=2))
    ok, notes = export(sheet(2020, limit=limit))
    assert (ok, words in notes, filled(2020, NMVOC)) == (False, True, [0.02])


@pytest.mark.parametrize(
    ("label", "m2"),
    [("km2", 2e6), ("km²", 2e6), ("Roofs [km^2]", 2e6), ("sq km", 2e6), ("1000 km2", 2e9),
     ("square kilometres", 2e6), ("ha", 2e4), ("Area (1000 ha)", 2e7)],
)  # fmt: skip
def test_large_units_of_area(start, export, label, m2):
    assert start(sheet(2020, 2, code="2D3c", label=label)).ok
    assert values_of("activity.xlsx", "Roofing")[1][3] == approx(m2)
    put("activity.xlsx", "Roofing", D2=m2 * 1.5)
    export()
    assert filled(2020, NMVOC, AMOUNT) == approx([0.03, 3])


@pytest.mark.parametrize(
    ("existing", "expected"),
    [((10, "kt"), [10, "kt"]), ((10, None), [10, None]),
     ((None, None), [2e6, "Roofing laid [m2]"])],
)  # fmt: skip
def test_an_area_is_not_written_as_a_mass(start, export, existing, expected):
    start(sheet(2020, 2e6, code="2D3c", label="m2"))
    notes = export(sheet(2020, existing[0], code="2D3c", label=existing[1]))[1]
    assert filled(2020, AMOUNT, LABEL) == expected
    assert ("the activity was kept" in notes) == bool(existing[0])


@pytest.mark.parametrize(("tsp", "amount"), [("NA", 1000), (0.01, 2000)])
def test_a_number_that_is_left_out_shows_no_effects(start, export, tsp, amount):
    start(sheet(2020, tsp=tsp, limit=0.03))
    put("activity.xlsx", "Hot mix", D2=2e6)
    ok, notes = export()
    assert (ok, filled(2020, NMVOC, AMOUNT)) == (False, [0.02, amount])
    assert ("though its activity has changed" in notes) == (amount == 2000)
    assert recalculated(2020) == [0.02, 0.02, 0, 0, 0, "not recalculated: ours was left out"]


def test_a_year_changed_to_no_says_what_was_kept(start, export):
    start(sheet(2020))
    put("activity.xlsx", "Hot mix", D2="NO")
    notes = export()[1]
    assert "your activity of 1000 was kept. We have NO" in notes
    assert "your 0.02 was kept, though its activity has changed" in notes


def test_a_copied_sheet_is_flagged_as_a_previous_submission(start, export):
    start(sheet(2020))
    put("activity.xlsx", "Hot mix", A3="XX", B3=2021, D3=2e6)
    assert "same figures as 2020" in export(sheet(2020), sheet(2021))[1]
    assert ("copy" in recalculated(2021)[5], recalculated(2020)[5]) == (True, None)
