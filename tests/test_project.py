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
from asphalt_batch.cli import execute, program
from asphalt_batch.exports import EXPORTS
from docs import make_reference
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


@pytest.mark.parametrize("name", make_reference.PAGES)
def test_the_generated_pages_are_current(name):
    written = (ROOT / "docs" / name).read_text("utf-8")
    assert written == make_reference.PAGES[name](), "Run `make generated`."


def test_the_manual_has_every_setting_command_and_public_name():
    for section, values in asphalt_batch.Settings().model_dump().items():
        text = manual("settings").split(f"## [{section}]")[1].split("\n## ")[0]
        assert set(re.findall(r"(?m)^\| `(\w+)`", text)) == set(values)
    for name in program.commands:
        assert f"### {name}\n" in manual("commands")
    for name in asphalt_batch.__all__:
        assert f"`{name}" in manual("api")


def test_the_manual_has_every_name_that_a_release_listed():
    released = """
        ok rejected workbooks problems files accounts sheet rows counted left_out total_kg totals
        emissions annual coverage species monthly daily subregions uncertainty uncertainty_drivers
        findings mail path notes create process watch refresh refresh_when_due send send_returns
        remind status held decide withdraw reread retract verify compute explain explain_total
        export_nfr export_ff10 export_audit receipts edition notices failures reminders
    """
    assert set(released.split()) <= set(re.findall(r"`(\w+)", manual("api")))


@pytest.mark.parametrize("words", [[], ["export"]])
def test_the_help_describes_every_command_in_whole_sentences(words, capsys):
    assert execute([*words, "--help"]) == 0
    printed = " ".join(capsys.readouterr().out.split())
    if words:
        descriptions = {name: export.help for name, export in EXPORTS.items()}
    else:
        descriptions = {name: command.help for name, command in program.commands.items()}
        assert "Each month: process " in printed
    for name, description in descriptions.items():
        assert f"{name} {description.splitlines()[0]}" in printed


def test_the_manual_has_the_columns_of_each_csv_file(sample_reports):
    for path in sample_reports.glob("*.csv"):
        header = path.read_text("utf-8").partition("\n")[0]
        assert f"`{header.replace(',', ', ')}`" in manual("outputs")


def test_the_manuals_examples_work(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    text = "".join(page.read_text("utf-8") for page in PAGES)
    for example in re.findall(r"```toml\n(.*?)```", text, re.DOTALL):
        asphalt_batch.Settings.parse(tomllib.loads(example), "The example")
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, {})
    assert "Lake County" in capsys.readouterr().out


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))


def anchors(page):
    """The anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_manuals_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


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
