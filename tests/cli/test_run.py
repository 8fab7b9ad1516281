import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

import asphalt_batch
from tests.support.programs import PROGRAM
from tests.support.results import contents, read_csv
from tests.support.workbooks import HEAD, SAMPLES, hot_mix, table, values_of, write

GOOD, BAD = hot_mix(("North", "2026-03", 1000)), hot_mix(("South", "2026-03", "lots"))
CONTRACT = {
    "emissions": "workbook,sheet,row,region,facility,period,source,nfr,method,pollutant,"
    "emission_kg,notation",
    "problems": "workbook,sheet,cell,severity,message",
    "species": "region,period,source,species,emission_kg",
    "monthly": "region,source,pollutant,month,emission_kg",
    "subregions": "region,subregion,period,source,pollutant,emission_kg,surrogate",
    "uncertainty": "year,source,pollutant,emission_kg,low_kg,high_kg,unquantified_kg",
}


def reports(tmp_path):
    return {path.name for path in (tmp_path / "reports").iterdir()}


@pytest.fixture(scope="module")
def sample_result(compute):
    return compute(SAMPLES)


@pytest.mark.parametrize("name", CONTRACT)
def test_the_columns_that_scripts_rely_on(sample_reports, sample_result, name):
    assert (sample_reports / f"{name}.csv").read_text("utf-8").startswith(CONTRACT[name])
    written, frame = read_csv(sample_reports / f"{name}.csv"), getattr(sample_result, name)
    assert (list(written), len(written)) == (list(frame), len(frame))


@pytest.mark.usefixtures("worker_processes")
def test_a_rejected_workbook_leaves_the_others_to_go_on(cli, tmp_path):
    good, _ = write(tmp_path / "in/good.xlsx", GOOD), write(tmp_path / "in/bad.xlsx", BAD)
    status, text = cli("run", "in")
    assert status == 1
    assert "Hot mix!C2: Amount is 'lots'" in text
    assert {"good.report.xlsx", "good.report.html", "bad.problems.xlsx"} <= reports(tmp_path)
    assert set(read_csv(tmp_path / "reports/emissions.csv").region) == {"North"}
    summary = (tmp_path / "reports/summary.html").read_text("utf-8")
    assert "bad.xlsx" in summary.partition("<h2>What to do now")[2][:300]

    page = (tmp_path / "reports/good.report.html").read_text("utf-8")
    book = [values_of("reports/good.report.xlsx", n) for n in ("Workbooks", "Settings and notes")]
    for fact in (hashlib.sha256(good.read_bytes()).hexdigest(), asphalt_batch.__version__, "2016"):
        assert fact in page
        assert fact in str(book)


def test_no_output_outlives_its_verdict(cli, tmp_path):
    for sheets, kind in ((GOOD, "report"), (BAD, "problems"), (GOOD, "report")):
        cli("run", write(tmp_path / "a.xlsx", sheets))
        assert {name.split(".")[1] for name in reports(tmp_path) if name[:2] == "a."} == {kind}


def test_the_output_folder_may_be_the_input_folder(cli, tmp_path):
    write(tmp_path / "summary.xlsx", GOOD)
    write(tmp_path / "bad.xlsx", BAD)
    (tmp_path / "~$summary.xlsx").write_bytes(b"lock")
    before = contents(tmp_path)
    for _ in range(2):
        cli("run", ".", "--out", ".")
        assert before.items() <= contents(tmp_path).items()
        assert read_csv(tmp_path / "emissions.csv").workbook.unique().tolist() == ["summary.xlsx"]
        assert set(read_csv(tmp_path / "problems.csv").workbook) == {"summary.xlsx", "bad.xlsx"}


def test_two_inputs_with_one_name_keep_separate_reports(cli, tmp_path):
    write(tmp_path / "a/march.xlsx", GOOD)
    write(tmp_path / "b/march.xlsx", hot_mix(("South", "2026-03", 5)))
    assert cli("run", "a", "b").status == 0
    assert {"march.report.xlsx", "march (2).report.xlsx"} <= reports(tmp_path)


def test_a_report_open_in_excel_is_written_under_another_name(cli, tmp_path, monkeypatch):
    def replace_as_windows_does(source, target):
        if Path(target).name == "summary.xlsx":
            raise PermissionError(13, "In use by another process")
        return replace(source, target)

    replace = Path.replace
    monkeypatch.setattr(Path, "replace", replace_as_windows_does)
    status, text = cli("run", write(tmp_path / "a.xlsx", GOOD))
    assert (status, "summary (new).xlsx" in reports(tmp_path)) == (0, True)
    assert "summary (new).xlsx was written instead" in text


def test_one_mistake_down_many_rows_is_one_line(cli, tmp_path):
    rows = [[f"R{number}", 2026, "lots"] for number in range(10_000)]
    text = cli("run", write(tmp_path / "a.xlsx", {"Hot mix": [HEAD, *rows]})).text
    assert text.count("error:") == 1
    assert "10,000 cells" in text
    assert len(read_csv(tmp_path / "reports/problems.csv")) == 10_000


def test_skip_bad_rows_marks_every_report_and_still_fails(cli, tmp_path):
    path = write(tmp_path / "a.xlsx", hot_mix(("North", 2026, 1000), ("South", 2026, -1)))
    assert cli("run", path, "--skip-bad-rows").status == 1
    assert read_csv(tmp_path / "reports/emissions.csv").row.unique().tolist() == [2]
    for stem in ("a.report", "summary"):
        assert "PARTIAL" in (tmp_path / f"reports/{stem}.html").read_text("utf-8")
        assert "PARTIAL" in str(values_of(f"reports/{stem}.xlsx", "Summary")[:4])


def test_check_writes_nothing(cli, tmp_path):
    paths = write(tmp_path / "a.xlsx", GOOD), write(tmp_path / "b.xlsx", BAD)
    assert [cli("check", path).status for path in paths] == [0, 1]
    assert set(contents(tmp_path)) == set(paths)


def test_a_flag_beats_a_setting(cli, tmp_path):
    row = {"Amount [t]": 10, "Cure type": "RC", "Diluent [vol %]": 40}
    write(tmp_path / "a.xlsx", {"Cutback": table(row)})
    (tmp_path / "s.toml").write_text('[methods]\ncutback_method = "mass-balance"')
    cli("run", "a.xlsx", "--settings", "s.toml", "--cutback-method", "table")
    assert read_csv(tmp_path / "reports/emissions.csv").emission_kg[0] == approx(2800)


@pytest.mark.parametrize(
    "arguments",
    [
        ["run"], ["run", "missing.xlsx"], ["run", "."], ["run", SAMPLES, "--guidebook", "1999"],
        ["run", SAMPLES, "--settings", "missing.toml"], ["run", SAMPLES, "--send"], ["status"],
    ],
)  # fmt: skip
def test_wrong_usage_exits_2_without_a_traceback(cli, arguments):
    status, text = cli(*arguments)
    assert (status, "Traceback" in text, "our fault" in text) == (2, False, False)


def test_factors_lists_those_in_force(cli):
    assert "EMEP/EEA 2016 Table 3.1" in cli("factors").text
    older = cli("factors", "--guidebook", "2006").text
    assert "2006 Table 2" in older
    assert "2016 Table 3.1" not in older


@pytest.mark.slow
@pytest.mark.usefixtures("worker_processes")
def test_one_worker_or_many_give_the_same_bytes(cli, tmp_path):
    for number in range(30):
        write(tmp_path / f"in/{number}.xlsx", hot_mix((f"R{number}", 2026, 100 + number / 7)))
    written = []
    for workers in (1, 3):
        assert cli("run", "in", "--out", workers, "--workers", workers).status == 0
        files = contents(tmp_path / str(workers))
        written.append({p.name: data for p, data in files.items() if p.suffix != ".xlsx"})
    assert written[0] == written[1]
    assert len(written[0]) > 30


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    script = f"import asphalt_batch\nprint(asphalt_batch.compute({str(SAMPLES)!r}, workers=2).ok)"
    (tmp_path / "script.py").write_text(script)
    assert subprocess.check_output([sys.executable, tmp_path / "script.py"]).strip() == b"True"


def test_help_loads_neither_pandas_nor_pandera():
    command = [sys.executable, "-X", "importtime", *PROGRAM[1:], "--help"]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "click" in finished.stderr
    assert "pand" not in finished.stderr


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="Windows sends Ctrl-C to the test run as well")
def test_ctrl_c_stops_cleanly(tmp_path):
    for number in range(100):
        write(tmp_path / f"{number}.xlsx", hot_mix((f"R{number}", 2026, 1)))
    process = subprocess.Popen(
        [*PROGRAM, "run", tmp_path, "--out", tmp_path / "reports"],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not any(tmp_path.glob("reports/*.html")):
        continue
    os.killpg(process.pid, signal.SIGINT)
    assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == 130
    assert not [name for name in reports(tmp_path) if name.endswith(".unfinished")]
    with pytest.raises(ProcessLookupError):
        os.killpg(process.pid, 0)
