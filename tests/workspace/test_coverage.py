"""Every total takes its marks from one account, and names the files that it leaves out."""

import datetime as dt
import tomllib
import zipfile

import openpyxl
import pytest

import asphalt_batch
from asphalt_batch.analysis.edition import EditionFigures
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.workspace.editions.publishing import Draft
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.status import status_of
from tests.support.in_memory import calculated
from tests.support.results import read_csv
from tests.support.workbooks import HEAD, hot_mix, table, write
from tests.support.workspaces import drop, tonnes_counted, workspace_at


def months(region, *amounts, year=2026):
    return [[region, f"{year}-{n:02}", t] for n, t in enumerate(amounts, 1)]


def states(folder, region, source):
    return (
        read_csv(folder / "coverage.csv")
        .query("region == @region & source == @source")
        .state.tolist()
    )


def page(edition):
    return (edition.path / "summary.html").read_text("utf-8")


def roofing(*rows):
    return {"Roofing": [["Region", "Period", "Asphalt melted [t]"], *map(list, rows)]}


def test_each_source_has_its_own_months(workspace, cli):
    drop(
        workspace,
        "a.xlsx",
        {"Cutback": [HEAD, *months("North", 5, "NO", 7)]} | roofing(("North", 2026, 9)),
    )
    edition = workspace.refresh("2026-05").edition
    assert states(edition.path, "North", "cutback") == [
        "reported",
        "NO",
        "reported",
        "missing",
        "missing",
    ]
    assert states(edition.path, "North", "roofing") == ["spread"] * 5
    assert "North (Cutback): 2026-04, 2026-05" in page(edition)
    assert workspace.status(2026).missing["North"][:2] == ["2026-04", "2026-05"]


@pytest.mark.parametrize(
    ("settings", "period", "expected"),
    [
        ("", 2025, ["not due"] * 5),
        ("", "2025-Q4", ["missing"] * 3 + ["not due"] * 2),
        ("[methods]\npaving_season = [4, 10]", "2025-10", ["not due"] * 3 + ["missing"] * 2),
        ('[inventory.expected]\neast = {hot_mix = "month"}', 2025, ["missing"] * 5),
        ('[inventory.expected]\nEast = {hot_mix = "never"}', "2025-10", ["not due"] * 5),
    ],
)
def test_what_is_due(ledger, settings, period, expected):
    ledger.send(hot_mix(("East", period, 70), *months("North", 1, 2, 4, 8, 17)))
    settings = asphalt_batch.Settings(**tomllib.loads(settings))
    draft = Draft.of("2026-05", History.today(ledger.store), settings, load_local_table(settings))
    coverage = EditionFigures.of("2026-05", draft.with_earlier_years, "", None).this_year
    assert coverage.query("region == 'East' & source == 'hot_mix'").state.tolist() == expected


@pytest.mark.parametrize(("period", "is_marked"), [(2025, False), ("2025-Q4", True)])
def test_totals_are_marked_only_if_something_due_is_missing(workspace, period, is_marked):
    drop(workspace, "a.xlsx", hot_mix(("East", period, 70), *months("North", 1, 2, 4, 8, 17)))
    opening = page(workspace.refresh("2026-05").edition).partition("Compared with earlier periods")[
        0
    ]
    assert (" t†" in opening) == is_marked


def test_files_that_are_left_out_are_named_until_they_are_answered(workspace, cli):
    drop(workspace, "good.xlsx", hot_mix(("37001", "2026-03", 100)))
    drop(workspace, "bad.xlsx", hot_mix(("37003", "2026-03", 900), ("37003", "2026-02", "lots")))
    drop(workspace, "far.xlsx", hot_mix(("37001", "2062-04", 5)))
    drop(workspace, "late/more.xlsx", hot_mix(("37005", "2026-03", 7)))
    texts = [page(workspace.refresh("2026-03").edition), cli("status").text]
    for kind in ("nfr", "ff10"):
        status, text = cli("export", kind, "--year", 2026, "--out", f"{kind}.csv")
        assert status == 1
        texts.append(text)
    texts.append((workspace.path / "ff10.csv").read_text())
    assert [all(n in text for n in ("bad.xlsx", "far.xlsx", "late/")) for text in texts] == [
        True
    ] * 5

    drop(workspace, "bad.xlsx", hot_mix(("37003", "2026-04", 3)))  # its name, for another month
    assert "bad.xlsx (submission 2)" in page(workspace.refresh("2026-04").edition)
    drop(workspace, "corrected.xlsx", hot_mix(("37003", "2026-03", 900), ("37003", "2026-02", 80)))
    assert "bad.xlsx (submission 2)" not in page(workspace.refresh("2026-04").edition)


def test_a_zip_file_is_unpacked(workspace, tmp_path_factory):
    with zipfile.ZipFile(workspace.path / "inbox/march.zip", "w") as archive:
        for folder, tonnes in (("north", 100), ("../south", 7)):
            path = write(
                tmp_path_factory.mktemp("z") / "a.xlsx", hot_mix((folder[-5:], 2026, tonnes))
            )
            archive.writestr(f"{folder}/march.xlsx", path.read_bytes())
    assert asphalt_batch.compute(workspace.path / "inbox/march.zip").total_kg[
        "NMVOC"
    ] == pytest.approx(107 * 0.016)
    assert workspace.process().ok
    assert tonnes_counted(workspace) == [("north", "2026", 100), ("south", "2026", 7)]
    assert not list((workspace.path / "inbox").iterdir())


def test_a_zip_file_past_the_limits_stays_and_is_named(workspace):
    with zipfile.ZipFile(workspace.path / "inbox/a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("Hot mix.csv", b"0" * 30_000_000)
    processed = workspace.process()
    assert (processed.ok, processed.notices[0].code) == (False, "inbox-zip-not-unpacked")
    assert [file.name for file in workspace.status().outstanding] == ["a.zip"]


def test_keys_mark_a_total_and_leave_ff10_blank(tmp_path):
    sheets = {"Cutback": [HEAD, *months("37001", 10, "C", "NO")]} | hot_mix(
        *months("37001", 1, 2, 4, 8)
    )
    path = write(tmp_path / "a.xlsx", sheets)
    asphalt_batch.export_ff10(path, 2026, tmp_path / "ff10.csv")
    (line,) = (x for x in (tmp_path / "ff10.csv").read_text().splitlines() if ",2461021000," in x)
    assert line.split(",")[21:24] == ["", "0.0", ""]
    path = write(path, hot_mix(*months("North", 10, "C")))
    files = asphalt_batch.run(path, tmp_path).files
    rows = openpyxl.load_workbook(files["summary.xlsx"])["By source"].iter_rows()
    assert "†" in next(row for row in rows if row[0].value == "Total")[1].number_format


@pytest.mark.parametrize(
    ("rows", "key"),
    [([("North", "2026-03", "NO")], "NE"), ([("North", 2026, "NO")], "NE"),
     ([("North", 2026, "NO"), ("South", 2026, "NO")], "NO")],
)  # fmt: skip
def test_the_nation_is_no_only_if_all_say_so(tmp_path, rows, key):
    path = write(
        tmp_path / "a.xlsx", hot_mix(("North", 2026, 5), ("South", 2026, 7)) | roofing(*rows)
    )
    asphalt_batch.export_nfr(path, 2026, tmp_path / "nfr.csv")
    assert read_csv(tmp_path / "nfr.csv")["NMVOC [kt]"][1] == key


def test_comparisons_are_of_like_with_like(workspace):
    rows = [("North", "2025-02", 100), ("North", "2026-01", 100), ("North", "2026-02", 110)]
    rows += [("South", "2025-02", "NE"), ("South", "2026-01", "NE"), ("South", "2026-02", 900)]
    path = drop(workspace, "a.xlsx", hot_mix(*rows))
    summary = asphalt_batch.run(path, workspace.path / "out").files["summary.html"]
    assert "NMVOC rose 10%" in summary.read_text("utf-8")
    edition = page(workspace.refresh("2026-02").edition)
    assert edition.count("February 2026 against February 2025: NMVOC rose 10%") == 1


def test_typical_days_leave_out_a_month_that_is_not_estimated():
    daily = calculated(hot_mix(("North", "2026-05", 3100), ("North", "2026-06", "NE"))).daily
    assert daily.ozone_season_day_kg[0] == pytest.approx(3100 * 0.016 / 31)
    assert daily.working_day_kg[0] == pytest.approx(3100 * 0.016 / (31 * 5 / 7))


def test_warnings_last_into_the_second_year(tmp_path):
    workspace = workspace_at(
        tmp_path, '[methods]\ndryer_combustion = true\nlocal_factors = "f.csv"'
    )
    (tmp_path / "f.csv").write_text(
        "Source,Pollutant,Factor,Unit,Reference\nhot_mix,TSP,1,g/t,Survey\n"
    )
    drop(workspace, "a.xlsx", hot_mix(("North", "2025-12", 100), ("North", "2026-01", 110)))
    texts = " ".join(read_csv(workspace.refresh("2026-01").edition.path / "problems.csv").message)
    assert "The dryers' NOx" in texts
    assert "exceeds it in 1 row" in texts


def test_an_outdated_edition_says_so(tmp_path, cli):
    workspace = workspace_at(
        tmp_path, '[report]\nmass_unit = "kg"\n[email]\nto = ["a@example.org"]'
    )
    drop(workspace, "a.xlsx", hot_mix(("North", "2025-12", 1000)))
    workspace.refresh("2025-12")
    assert not workspace.status().outdated
    drop(workspace, "b.xlsx", hot_mix(("North", "2025-12", 1500), ("North", "2026-01", 900)))
    moved = "NMVOC from 16.0 to 24.0 kg"
    assert (
        f"2025 needs a revision. Later files or methods change {moved}"
        in cli("refresh", "2026-01").text
    )
    assert moved in workspace.status().outdated["inventory-2025-12"]
    workspace.send("2025-12")
    assert (
        b"This edition is out of date" in (tmp_path / "outbox/inventory-2025-12.eml").read_bytes()
    )


def test_a_mistyped_edition_is_passed_over_and_can_be_retracted(tmp_path, cli):
    workspace, year = (
        workspace_at(tmp_path, '[email]\nto = ["a@example.org"]'),
        dt.date.today().year,
    )
    drop(workspace, "a.xlsx", hot_mix(("North", f"{year}-01", 5), ("North", f"{year + 1}-01", 6)))
    workspace.refresh(f"{year}-01")
    assert "has not begun" in cli("refresh", f"{year + 1}-12").text
    assert f"January {year}" in workspace.send(dry_run=True)[0].subject
    assert cli("retract", f"{year + 1}-12").status == 0
    assert workspace.status().editions == [f"inventory-{year}-01"]
    assert workspace.refresh(f"{year + 1}-12").edition.name.endswith("rev2")


def test_an_edition_gives_its_own_exports(workspace, cli):
    drop(workspace, "a.xlsx", hot_mix(("North", "2025-03", 5), ("North", "2026-03", 1000)))
    workspace.refresh("2026-03")
    drop(workspace, "b.xlsx", {"Hot mix": table({"Amount [t]": 2000})})
    workspace.process()
    assert cli("export", "nfr", "--edition", "2026-03", "--out", "nfr.csv").status == 0
    assert float(read_csv(workspace.path / "nfr.csv")["NMVOC [kt]"][0]) == pytest.approx(16e-6)
    (workspace.path / "asphalt-batch.toml").write_text('[export.fips]\nNorth = "37001"')
    assert cli("export", "ff10", "--edition", "2026-03", "--out", "ff10.csv").status == 0
    assert cli("export", "audit", "--edition", "2026-03", "--out", "a.xlsx").status == 0
    rows = openpyxl.load_workbook(workspace.path / "a.xlsx", data_only=True)["Totals"].values
    assert next(row[1] for row in rows if row[0] == "Total") == pytest.approx(16)


def test_status_lists_a_file_that_came_for_an_earlier_year(ledger):
    ledger.send(*(hot_mix(("North", year, year)) for year in (2026, 2025, 2020)))
    status = status_of(ledger.store, ledger.settings, 2026, "2026-05", [])
    assert status.submissions.state.tolist() == ["stands", "stands", "accepted"]


def test_a_change_smaller_than_the_usual_rounding_shows_its_digits(tmp_path):
    workspace = workspace_at(tmp_path, '[report]\nmass_unit = "kg"')
    drop(workspace, "a.xlsx", hot_mix(("North", "2026-03", 10_000)))
    workspace.refresh("2026-03")
    drop(workspace, "b.xlsx", hot_mix(("North", "2026-03", 10_010)))
    workspace.process()
    (difference,) = workspace.status().outdated.values()
    assert difference.code == "edition-outdated"
    assert "NMVOC from 160.0 to 160.2 kg" in difference
