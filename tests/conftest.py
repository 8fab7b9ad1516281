import gc
import os
import pickle
import re
from concurrent.futures import Future
from contextlib import nullcontext
from itertools import count
from pathlib import Path
from typing import NamedTuple

import hypothesis
import pytest

import asphalt_batch
from asphalt_batch.batch.runner import compute_batch
from asphalt_batch.cli import execute
from asphalt_batch.common.workers import Workers
from tests.support.in_memory import calculated
from tests.support.programs import LibreOffice
from tests.support.workbooks import SAMPLES, table, write
from tests.support.workspaces import workspace_at

# No test, and no process that it starts, may touch the real keyring.
os.environ["PYTHON_KEYRING_BACKEND"] = "keyring.backends.fail.Keyring"

hypothesis.settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, print_blob=True
)
hypothesis.settings.register_profile("fuzz", max_examples=20_000, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")

# As the command line does. Searching for garbage at Python's usual rate slows every test.
gc.set_threshold(200_000)

_submit_to_process = Workers.submit


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "libreoffice" in item.fixturenames:
            item.add_marker(pytest.mark.slow)


def _run_in_this_process(_pool, function, *arguments, timeout=None):
    """As `Workers.submit`. The job and its result are still copied, as the pipe would do."""
    job = Future()
    function, arguments = pickle.loads(pickle.dumps((function, arguments)))
    try:
        job.set_result(pickle.loads(pickle.dumps(function(*arguments))))
    except Exception as error:
        job.set_exception(error)
    return job


@pytest.fixture(scope="session", autouse=True)
def _no_worker_processes():
    """Starting a worker takes longer than most tests, so jobs run here. See `worker_processes`."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Workers, "submit", _run_in_this_process)
        patch.setattr("asphalt_batch.cli.options.head_start", lambda *_: nullcontext())
        yield


@pytest.fixture
def worker_processes(monkeypatch):
    """Jobs run in real worker processes, as they do for users."""
    monkeypatch.setattr(Workers, "submit", _submit_to_process)


@pytest.fixture(scope="session")
def compute(tmp_path_factory):
    """`asphalt_batch.compute` of paths, or of sheets to write first, in one shared pool."""
    folder, numbers = tmp_path_factory.mktemp("workbooks"), count()

    def computed(source, change=None, skip_bad_rows=False, **settings):
        if isinstance(source, dict):
            source = write(folder / str(next(numbers)) / "book.xlsx", source, change)
        settings = asphalt_batch.Settings(**settings)
        batch = compute_batch(source, settings, pool, skip_bad_rows=skip_bad_rows)
        return asphalt_batch.Result(batch.inventory)

    with Workers(1) as pool:
        yield computed


@pytest.fixture(scope="session")
def one_row():
    return lambda sheet, row, **methods: calculated({sheet: table(row)}, methods=methods)


class Ran(NamedTuple):
    status: int
    text: str


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command in `tmp_path`."""
    monkeypatch.chdir(tmp_path)

    def ran(*arguments):
        status = execute(list(map(str, arguments)))
        out, err = capsys.readouterr()
        # Progress lines come only on a slow machine.
        return Ran(status, out + re.sub(r"(?m)^[A-Z]\w+ing: [\d,]+ of [\d,]+\n", "", err))

    return ran


@pytest.fixture(scope="session")
def sample_reports(tmp_path_factory) -> Path:
    out = tmp_path_factory.mktemp("reports")
    assert asphalt_batch.run(SAMPLES, out, audit=True).ok
    return out


@pytest.fixture(scope="session")
def libreoffice(tmp_path_factory):
    return LibreOffice(tmp_path_factory.mktemp("libreoffice"))


@pytest.fixture
def workspace(tmp_path):
    """In the folder in which `cli` runs."""
    return workspace_at(tmp_path)
