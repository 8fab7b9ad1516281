"""The work that a plain run is spared."""

import subprocess
import sys

import jinja2
import pytest

from asphalt_batch.reporting.web.templates import _CompiledTemplateCache


def render(text, cache_folder):
    cache = _CompiledTemplateCache()
    cache.directory = str(cache_folder)
    environment = jinja2.Environment(loader=jinja2.DictLoader({"page": text}), bytecode_cache=cache)
    return environment.get_template("page").render(tonnes=5)


def test_a_template_is_compiled_again_only_when_it_changes(tmp_path, monkeypatch):
    assert render("{{ tonnes }} t", tmp_path) == "5 t"
    with monkeypatch.context() as patch:
        patch.setattr(jinja2.Environment, "compile", lambda *_: pytest.fail("compiled again"))
        assert render("{{ tonnes }} t", tmp_path) == "5 t"
    assert render("{{ tonnes }} tonnes", tmp_path) == "5 tonnes"


def test_a_damaged_or_unwritable_cache_does_no_harm(tmp_path):
    render("{{ tonnes }} t", tmp_path)
    (cached,) = tmp_path.iterdir()
    cached.write_bytes(cached.read_bytes()[:20])
    assert render("{{ tonnes }} t", tmp_path) == "5 t"
    assert render("{{ tonnes }} t", tmp_path / "no such folder") == "5 t"


def test_the_report_writers_load_neither_the_editor_nor_the_audit():
    script = "import sys, asphalt_batch.reporting.outputs; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "asphalt_batch.reporting.outputs" in loaded
    assert "asphalt_batch.workbook.editor" not in loaded
    assert "asphalt_batch.reporting.audit_workbook" not in loaded
