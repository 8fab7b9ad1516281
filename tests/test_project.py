"""The project as a whole: its layers, its manual and its wheel."""

import ast
import os
import re
import subprocess
import sys
import tomllib
import zipfile
from collections import Counter
from pathlib import Path

import pytest

import asphalt_batch
from asphalt_batch.cli import program
from docs import make_columns
from tests.support.workbooks import SAMPLES

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "asphalt_batch"
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
LAYERS = [
    "messages", "common", "units", "workbook", "sheets", "settings", "factors", "calculation",
    "sources", "analysis", "batch", "reporting", "exports", "mail", "workspace", "api", "cli",
]  # fmt: skip


def manual(name):
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_run_one_way(layer):
    imported = {
        name.split(".")[1]
        for path in (*(PACKAGE / layer).rglob("*.py"), *PACKAGE.glob(f"{layer}.py"))
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ImportFrom | ast.Import)
        for alias in node.names
        if (name := f"{getattr(node, 'module', '')}.{alias.name}".lstrip(".")).startswith(
            "asphalt_batch."
        )
    }
    assert imported
    assert not imported & set(LAYERS[LAYERS.index(layer) + 1 :])


def test_no_two_classes_have_one_name():
    names = Counter(
        node.name.lstrip("_")
        for path in PACKAGE.rglob("*.py")
        for node in ast.parse(path.read_bytes()).body
        if isinstance(node, ast.ClassDef)
    )
    assert [name for name, times in names.items() if times > 1] == []


def test_the_column_reference_is_current():
    assert manual("columns") == make_columns.page()


def test_the_manual_has_every_setting_command_and_public_name():
    for section, values in asphalt_batch.Settings().model_dump().items():
        text = manual("settings").split(f"## [{section}]")[1].split("\n## ")[0]
        assert set(re.findall(r"(?m)^\| `(\w+)`", text)) == set(values)
    for name in {*program.commands, *asphalt_batch.__all__} - {"__version__"}:
        assert f"`{name}" in manual("commands")


def test_the_manual_has_the_columns_of_each_csv_file(sample_reports):
    for path in sample_reports.glob("*.csv"):
        header = path.read_text("utf-8").partition("\n")[0]
        assert f"`{header.replace(',', ', ')}`" in manual("commands")


def test_the_manuals_examples_work(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    text = "".join(page.read_text("utf-8") for page in PAGES)
    for example in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
        asphalt_batch.Settings.parse(tomllib.loads(example), "The example")
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, {})
    assert "Lake County" in capsys.readouterr().out


def test_the_manuals_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).is_file(), (page.name, target)


@pytest.mark.slow
def test_the_wheel_works_away_from_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site := tmp_path / "site")
    script = (
        f"import asphalt_batch as a; print(a.__file__, a.run({str(SAMPLES)!r}).ok);"
        "a.Workspace.create('workspace')"
    )
    environment = os.environ | {"PYTHONPATH": str(site)}
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert printed.decode().strip() == f"{site / 'asphalt_batch' / '__init__.py'} True"
