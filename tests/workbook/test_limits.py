import os
import threading
import time

import psutil
import pytest

import asphalt_batch
from asphalt_batch.batch.inputs import find_inputs
from asphalt_batch.batch.intake import read_and_check
from asphalt_batch.common.workers import Workers
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.formats import load_bytes, read_sheets
from tests.support.results import places
from tests.support.workbooks import hot_mix, parts_of, write, write_parts

GOOD = hot_mix(("North", 2026, 5))


def refusal_of(path):
    with pytest.raises(InputError) as raised:
        read_sheets(load_bytes(path), path.name)
    return raised.value.problem


@pytest.mark.parametrize("cell", ["XFD6000", "IV1000000", "Z1048576"])
def test_a_stray_cell_far_away_is_named(compute, cell):
    def stray(book):
        book["Hot mix"][cell] = " "

    assert places(compute(GOOD, stray)) == [f"Hot mix!{cell}"]


def test_a_file_past_the_size_limit(tmp_path):
    with (path := tmp_path / "a.xlsx").open("wb") as file:
        file.truncate(201_000_000)
    problem = refusal_of(path)
    assert problem.code == "file-too-large" and "200 MB" in problem.found


def test_a_part_that_inflates_too_far(tmp_path):
    path = write(tmp_path / "a.xlsx", GOOD)
    write_parts(path, parts_of(path) | {"xl/sharedStrings.xml": b" " * 30_000_000})
    problem = refusal_of(path)
    assert problem.code == "file-too-large" and "30 MB" in problem.found


def test_too_many_rows(tmp_path):
    (path := tmp_path / "Hot mix.csv").write_bytes(b"a,b\n" * 1_048_578)
    problem = refusal_of(path)
    assert problem.code == "sheet-too-large" and "1,048,576 rows" in problem.found


@pytest.mark.slow
@pytest.mark.usefixtures("worker_processes")
@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="a named pipe stands in for a stuck share")
@pytest.mark.parametrize(("killed", "cause"), [(False, "more than the limit"), (True, "crashed")])
def test_a_file_that_hangs_or_kills_its_reader_is_rejected_alone(tmp_path, killed, cause):
    first, stuck, last = (write(tmp_path / f"{name}.xlsx", GOOD) for name in "abc")
    others = set(psutil.Process().children())

    def kill_the_reader():
        with stuck.open("wb"):  # returns once the worker has begun to read
            for worker in set(psutil.Process().children()) - others:
                worker.kill()
            time.sleep(0.2)

    files, _ = find_inputs([first, stuck, last])
    stuck.unlink()
    os.mkfifo(stuck)
    if killed:
        threading.Thread(target=kill_the_reader, daemon=True).start()
    settings = asphalt_batch.Settings(input={"timeout_seconds": 60 if killed else 5})
    with Workers(1) as pool:
        workbooks, _ = read_and_check(files, settings, pool)
    assert [workbook.status for workbook in workbooks] == ["accepted", "rejected", "accepted"]
    assert cause in workbooks[1].problems[0].found
