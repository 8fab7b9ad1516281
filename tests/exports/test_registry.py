"""A new export is one module and one entry."""

import subprocess
import sys

import pytest
from pytest import approx

import asphalt_batch
from asphalt_batch.exports import EXPORTS, ExportFormat, ExportOption
from asphalt_batch.exports.request import ExportContent, select_years
from tests.support.programs import PROGRAM
from tests.support.workbooks import hot_mix, values_of, write
from tests.support.workspaces import drop

TWO_YEARS = hot_mix(("North", 2025, 3000), ("North", 2026, 1000))


def build(request, *, pollutant_name):
    """This module is also the export `total`."""
    inventory = select_years(request.inventory, request.years).inventory
    kg = inventory.total_kg[pollutant_name or "NMVOC"]
    return ExportContent(lambda path: path.write_text(f"{kg:g}"))


@pytest.fixture(autouse=True)
def _register_total(monkeypatch):
    options = (ExportOption("pollutant_name", "Which pollutant."),)
    monkeypatch.setitem(EXPORTS, "total", ExportFormat(__name__, "Write one total.", options))


@pytest.fixture
def workbook(tmp_path):
    return write(tmp_path / "a.xlsx", TWO_YEARS)


def test_an_entry_gives_a_command_with_its_own_options_and_help(cli, workbook, tmp_path):
    assert "Write one total." in cli("export", "--help").text
    text = cli("export", "total", "--help").text
    assert ("--pollutant-name" in text, "--into" in text) == (True, False)
    arguments = ("--year", 2026, "--out", "t.txt", "--pollutant-name", "TSP")
    assert cli("export", "total", workbook, *arguments).status == 0
    assert (tmp_path / "t.txt").read_text() == "14000"  # The Guidebook's Tier 1 is 14 kg/t.


def test_an_entry_works_on_paths_and_on_a_workspace(workbook, workspace, tmp_path):
    exported = asphalt_batch.export("total", workbook, 2025, tmp_path / "paths.txt")
    assert (exported.ok, exported.path.read_text()) == (True, "48")  # Tier 1 is 16 g/t.
    drop(workspace, "a.xlsx", TWO_YEARS)
    workspace.process()
    assert workspace.export("total", 2026, tmp_path / "workspace.txt").path.read_text() == "16"


@pytest.mark.parametrize(
    ("name", "year", "options", "code"),
    [
        ("totals", 2026, {}, "export-unknown"),
        ("total", "2025-2026", {}, "export-needs-one-year"),
        ("total", 2026, {"into": "b.xlsx"}, "export-option-unknown"),
        ("total", 2020, {}, "export-year-empty"),
    ],
)
def test_wrong_arguments_are_refused(workbook, tmp_path, name, year, options, code):
    with pytest.raises(asphalt_batch.UsageError) as refusal:
        asphalt_batch.export(name, workbook, year, tmp_path / "t.txt", **options)
    assert (refusal.value.code, (tmp_path / "t.txt").exists()) == (code, False)


def test_options_may_come_before_the_name(cli, workbook, tmp_path):
    assert cli("export", "--out", "nfr", "--year", 2026, "--force", "total", workbook).status == 0
    assert (tmp_path / "nfr").read_text() == "16"


def test_the_audit_of_workbooks_has_only_the_chosen_year(workbook, tmp_path):
    exported = asphalt_batch.export("audit", workbook, 2025, tmp_path / "audit.xlsx")
    totals = values_of(exported.path, "Totals")
    assert next(row[1] for row in totals if row[0] == "Total") == approx(48)


def test_an_exports_help_does_not_load_pandas():
    command = [sys.executable, "-X", "importtime", *PROGRAM[1:], "export", "nfr", "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert ("--into" in finished.stdout, "pandas" in finished.stderr) == (True, False)
