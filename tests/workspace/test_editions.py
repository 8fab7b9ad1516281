import shutil

import pytest
from pytest import approx

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.workspace.editions import publishing
from tests.support.in_memory import calculated
from tests.support.results import contents, read_csv
from tests.support.workbooks import KG_PER_T, hot_mix, table, values_of
from tests.support.workspaces import drop, workspace_at

EXPECTED = '[inventory]\nregions = ["East", "North", "South"]\n'
BY_PERIOD = ("region", "period", "source", "pollutant")
BY_MONTH = ("region", "month", "pollutant")
LOCAL = '[methods]\nlocal_factors = "factors.csv"\n'


def set_local_factor(workspace, kg_per_t):
    (workspace.path / "factors.csv").write_text(
        f"Source,Pollutant,Factor,Unit,Reference\nhot_mix,NMVOC,{kg_per_t},kg/t,Survey\n"
    )
    (workspace.path / "asphalt-batch.toml").write_text(EXPECTED + LOCAL)


def sums(rows, keys):
    return rows.dropna(subset="emission_kg").groupby(list(keys)).emission_kg.sum().to_dict()


def totals(folder, name="emissions", keys=BY_PERIOD):
    return sums(read_csv(folder / f"{name}.csv"), keys)


def sheets_of(amounts):
    rows = [{"Region": r, "Period": p, "Amount [t]": t} for (r, p), t in amounts.items()]
    return {
        "Hot mix": table(*rows),
        "Cutback": table(*(row | {"Unit": "kg", "Cure type": "MC"} for row in rows)),
    }


@pytest.mark.slow
def test_a_year(tmp_path):
    """Each edition equals a fresh run over the rows that should count, which the test tracks."""
    workspace, counted = workspace_at(tmp_path / "workspace", EXPECTED), {}
    published, before = {}, {}

    def submit(region, period, tonnes):
        drop(workspace, f"{region} {period}.xlsx", sheets_of({(region, period): tonnes}))
        counted[region, period] = tonnes

    for number in range(1, 13):
        month = f"2026-{number:02}"
        for index, region in enumerate(["East", "North", "South"]):
            late, annual = (region, number) == ("South", 3), region == "East" and number >= 10
            if not late and not annual:
                submit(region, month, 1000 + 100 * index + 7 * number)
        if number == 4:
            submit("South", "2026-03", 1190)
        if number == 5:
            submit("North", "2026-02", 1500)
        if number == 6:
            drop(workspace, "renamed.xlsx", sheets_of({("North", "2026-02"): 1500}))
        if number == 8:
            listed = workspace.status().submissions
            workspace.withdraw(int(listed.id[listed.name == "North 2026-02.xlsx"].max()))
            counted["North", "2026-02"] = 1114
        if number == 9:
            set_local_factor(workspace, 0.02)
        if number == 10:
            counted = {key: tonnes for key, tonnes in counted.items() if key[0] != "East"}
            submit("East", "2026", 12_500)

        processed = workspace.refresh(month)
        folder = processed.edition.path
        assert (processed.ok, folder.name) == (True, f"inventory-{month}")
        assert ("not reported" in " ".join(processed.notices)) == (number == 3)
        fresh = calculated(sheets_of(counted), **workspace.settings.model_dump())
        assert totals(folder) == approx(sums(fresh.emissions, BY_PERIOD), rel=1e-12)
        monthly = totals(folder, "monthly", BY_MONTH)
        assert monthly == approx(sums(fresh.monthly, BY_MONTH), rel=1e-12)

        changes, after = read_csv(folder / "changes.csv"), totals(folder)
        moved = changes.from_activity_kg + changes.from_method_kg
        assert moved.tolist() == approx((changes.after_kg - changes.before_kg).tolist())
        assert moved.sum() == approx(sum(after.values()) - sum(before.values()))
        assert changes.from_amount_kg.tolist() == approx(changes.from_activity_kg.tolist())
        assert not changes.from_details_kg.any()
        assert changes.from_method_kg.any() == (number == 9)
        published, before = published | contents(folder), after

    assert published.items() <= contents(workspace.path / "reports").items()
    assert workspace.verify("2026-07").ok
    assert workspace.verify().ok


@pytest.fixture
def march(workspace):
    drop(workspace, "a.xlsx", hot_mix(("North", "2026-03", 1000)))
    return workspace.refresh("2026-03").edition


def test_nothing_new_writes_nothing(workspace, march, cli):
    before = contents(workspace.path)
    assert "Nothing new" in cli("refresh", "2026-03").text
    assert contents(workspace.path) == before


def test_a_revision_splits_its_change_into_activity_and_method(workspace, march):
    drop(workspace, "b.xlsx", hot_mix(("North", "2026-03", 1500)))
    set_local_factor(workspace, 0.02)
    edition = workspace.refresh("2026-03").edition
    change = read_csv(edition.path / "changes.csv").query("pollutant == 'NMVOC'").iloc[0]
    assert edition.name == "inventory-2026-03-rev2"
    assert change.iloc[4:].tolist() == approx([16, 30, 500 * 0.02, 1000 * 0.004, 500 * 0.02, 0])


def test_a_refresh_reads_no_old_workbook_again(workspace, march):
    shutil.rmtree(workspace.path / "store/originals")
    drop(workspace, "b.xlsx", hot_mix(("South", "2026-03", 500)))
    assert len(totals(workspace.refresh("2026-03").edition.path, keys=["region"])) == 2


def test_month_year_to_date_and_last_year(tmp_path):
    workspace = workspace_at(tmp_path, EXPECTED + '[report]\nmass_unit = "kg"')
    rows = [("North", "2025-02", 5), ("North", "2026-01", 7), ("North", "2026-02", 11)]
    rows += [("North", "2026-03", 99), ("South", "2026", 365)]
    drop(workspace, "a.xlsx", hot_mix(*((r, p, kg / KG_PER_T) for r, p, kg in rows)))
    folder = workspace.refresh("2026-02").edition.path
    assert [
        row[:4] for row in values_of(folder / "summary.xlsx", "Month and year by region")[1:]
    ] == [
        ("East", "missing", "missing", "missing"),
        approx(("North", 11, 18, 5)),
        approx(("South", 28, 59, "missing")),
    ]
    assert "28.0 kg (72%) spread" in (folder / "summary.html").read_text("utf-8")
    assert set(read_csv(folder / "emissions.csv").period) == {"2026-01", "2026-02", "2026"}


def test_an_allocation_applies_to_later_months(workspace):
    parts = [["Region", "Subregion", "Population"], ["North", "A", 1], ["North", "B", 3]]
    drop(workspace, "parts.xlsx", {"Allocation": parts})
    workspace.process()
    drop(workspace, "a.xlsx", hot_mix(("North", "2027-05", 1000)))
    folder = workspace.refresh("2027-05").edition.path
    assert totals(folder, "subregions", ["subregion", "pollutant"])["B", "NMVOC"] == approx(12)


@pytest.mark.parametrize("pattern", ["reports/inventory-*/emissions.csv", "store/originals/*"])
def test_verify_notices_an_altered_file(workspace, march, cli, pattern):
    assert cli("verify").status == 0
    (path,) = workspace.path.glob(pattern)
    path.write_bytes(path.read_bytes() + b"\n")
    status, text = cli("verify")
    assert (status, f"{path.name} has been altered" in text) == (1, True)


def publish_with_a_wrong_method(workspace, monkeypatch, version):
    """Publish March as a release of this version would, if it computed twice the emissions."""
    compute = Inventory.compute

    def doubled(activity, *arguments):
        return compute(activity.assign(amount_t=activity.amount_t * 2), *arguments)

    drop(workspace, "a.xlsx", hot_mix(("North", "2026-03", 1000)))
    with monkeypatch.context() as release:
        release.setattr(publishing, "__version__", version)
        release.setattr(Inventory, "compute", doubled)
        return workspace.refresh("2026-03").edition


def test_an_older_releases_method_is_a_correction_unless_there_is_damage(workspace, monkeypatch):
    edition = publish_with_a_wrong_method(workspace, monkeypatch, "0.9.0")
    intact = workspace.verify()
    assert intact.ok
    assert [text.code for text in intact.corrections] == ["edition-method-corrected"]

    (edition.path / "summary.html").unlink()
    damaged = workspace.verify()
    assert {text.code for text in damaged.faults} == {
        "stored-file-missing", "edition-numbers-differ"
    }  # fmt: skip
    assert not damaged.corrections


def test_different_numbers_from_this_release_are_damage(workspace, monkeypatch):
    publish_with_a_wrong_method(workspace, monkeypatch, publishing.__version__)
    verification = workspace.verify()
    assert {text.code for text in verification.faults} == {"edition-numbers-differ"}
    assert not verification.corrections


def test_a_total_breaks_down_to_submissions_and_rows(workspace, march, cli):
    drop(workspace, "b.xlsx", hot_mix(("South", "2026-04", 9), ("South", "2026-03", 250)))
    workspace.process()
    lines = [line.strip() for line in cli("explain", "--period", "2026-03").text.splitlines()]
    assert lines[0] == "NMVOC, 2026-03: 20 kg from 2 rows"
    assert lines[-2:] == ["Submission 2 (b.xlsx): 4 kg", "Hot mix row 3: South, 2026-03: 4 kg"]
    assert "16 kg from 1 row" in cli("explain", "--edition", "2026-03").text
    assert "NMVOC (2016 Tier 1, 2D3b): 4.0 kg" in workspace.explain(2, "Hot mix", 3)


def test_an_export_takes_the_current_figures(workspace, march, cli):
    assert "Incomplete year" in cli("export", "nfr", "--year", 2026, "--out", "nfr.csv").text
    assert float(read_csv(workspace.path / "nfr.csv")["NMVOC [kt]"][0]) == approx(16e-6)
