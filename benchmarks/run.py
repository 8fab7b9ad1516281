"""Times whole processes side by side, and prints a Markdown table.

Usage: python benchmarks/run.py [large] [plants] [million] [many] [one] [refresh] [guards] [places]
"""

import compileall
import math
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar

import pandas as pd
import psutil
import workloads
from python_calamine import CalamineWorkbook

import asphalt_batch
from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.reader import read_workbook

HERE = Path(__file__).parent
OURS = [sys.executable, "-m", "asphalt_batch"]
SCRIPT = [sys.executable, HERE / "plain_script.py"]
Command = Sequence[object]
Measured = TypeVar("Measured")
Line = tuple[str, str, str, str]


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    output: str

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:,.0f} MB"


def timed(command: Command) -> tuple[float, str]:
    start = time.perf_counter()
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False)
    if done.returncode:
        raise SystemExit(f"{command} failed:\n{done.stdout}{done.stderr}")
    return time.perf_counter() - start, done.stdout


def peak_megabytes(command: Command) -> float:
    """Of the process and its workers together. Watching takes a share of a core, so it is done in
    a run that is not timed."""
    quiet, peak = subprocess.DEVNULL, 0
    process = psutil.Popen(list(map(str, command)), stdout=quiet, stderr=quiet)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = [process, *process.children()]
            peak = max(peak, sum(member.memory_info().rss for member in family))
        time.sleep(0.02)
    return peak / 1e6


def side_by_side(
    *commands: Command, repeats: int = 3, before: Callable[[], object] = lambda: None
) -> list[Timing]:
    """Each command's median, taken in turns so that a busy spell hits all alike."""

    def each_once(measure: Callable[[Command], Measured]) -> list[Measured]:
        shutil.rmtree("out", ignore_errors=True)
        before()
        return list(map(measure, commands))

    peaks, rounds = each_once(peak_megabytes), [each_once(timed) for _ in range(repeats)]
    return [
        Timing(statistics.median(seconds for seconds, _ in runs), peak, runs[0][1])
        for peak, *runs in zip(peaks, *rounds, strict=True)
    ]


def require_same_total(script: Timing) -> None:
    totals = pd.read_csv("out/uncertainty.csv").query("source == 'all' and pollutant == 'NMVOC'")
    if not math.isclose(totals["emission_kg"].sum(), float(script.output), rel_tol=1e-6):
        raise SystemExit("The script and the product disagree on NMVOC.")


@cache
def large_workbook(rows: int) -> Path:
    workloads.write_large(path := Path(f"{rows}.xlsx"), rows)
    return path


def run(path: object, *flags: str, out: str = "out") -> Command:
    return [*OURS, "run", path, "--out", out, *flags]


def large() -> Iterator[Line]:
    path = large_workbook(100_000)
    ours, script = side_by_side(run(path), [*SCRIPT, "plain", path], repeats=5)
    require_same_total(script)
    faster = script.seconds / ours.seconds
    yield "100,000 rows", f"{ours}", f"script: {script}", f"{faster:.1f} times its speed"
    ours, bare = side_by_side(run(path), run(path, "--totals-only", out="out/bare"), repeats=7)
    added = ours.seconds / bare.seconds - 1
    yield "The analyses' cost", f"{ours}", f"`--totals-only`: {bare}", f"adds {added:.0%}"


def plants() -> Iterator[Line]:
    workloads.write_plants(path := Path("plants.xlsx"))
    ours, script = side_by_side(run(path), [*SCRIPT, "plain", path])
    require_same_total(script)
    faster = script.seconds / ours.seconds
    work = "100,800 rows from 8,400 facilities"
    yield work, f"{ours}", f"script: {script}", f"{faster:.1f} times its speed"


def guards() -> Iterator[Line]:
    """An upper bound: all that our reader does beyond putting the bare values in DataFrames."""
    path = large_workbook(100_000)

    def bare_values() -> object:
        book = CalamineWorkbook.from_path(path)
        return [pd.DataFrame(book.get_sheet_by_name(n).to_python()[1:]) for n in book.sheet_names]

    ours, bare = (
        statistics.median(timeit.repeat(read, number=1, repeat=7))
        for read in (lambda: read_workbook(path, path.name, SHEETS, Options()), bare_values)
    )
    (whole,) = side_by_side(run(path), repeats=5)
    added = (ours - bare) / (whole.seconds - (ours - bare))
    beside = f"bare values: {bare:.2f} s"
    yield "Careful reading's cost", f"reading: {ours:.2f} s", beside, f"adds {added:.0%} to the run"


def million() -> Iterator[Line]:
    ours, tenth = side_by_side(run(large_workbook(1_000_000)), run(large_workbook(100_000)))
    longer = ours.seconds / tenth.seconds
    yield "1,000,000 rows", f"{ours}", f"100,000 rows: {tenth}", f"{longer:.1f} times as long"


def many() -> Iterator[Line]:
    workloads.write_small(folder := Path("many"), 200)
    ours, script = side_by_side(run(folder), [*SCRIPT, "plain", *folder.iterdir()])
    require_same_total(script)
    faster = script.seconds / ours.seconds
    yield (
        "200 workbooks of 50 rows",
        f"{ours}",
        f"script: {script}",
        f"{faster:.2f} times its speed",
    )


def one() -> Iterator[Line]:
    workloads.write_small(folder := Path("one"), 1)
    importing = [sys.executable, "-c", "import pandas, pandera.pandas"]
    ours, imports = side_by_side(run(folder), importing, repeats=9)
    longer = ours.seconds / imports.seconds
    yield "One workbook of 50 rows", f"{ours}", f"imports: {imports}", f"{longer:.2f} times as long"


def refresh() -> Iterator[Line]:
    workloads.write_small(new := Path("new"), 1, first=100 * 12 + 11)
    stored = asphalt_batch.Workspace.create("stored")
    workloads.write_years(stored.path / "inbox", 100, range(2022, 2027))
    stored.refresh("2026-12")
    # With the originals gone, reading an old workbook again would fail.
    shutil.rmtree(stored.path / "store" / "originals")

    def drop_one() -> None:
        shutil.rmtree("workspace", ignore_errors=True)
        shutil.copytree(stored.path, "workspace", ignore=shutil.ignore_patterns("submissions"))
        shutil.copytree(new, "workspace/inbox", dirs_exist_ok=True)

    refreshing = [*OURS, "refresh", "2026-12", "-w", "workspace"]
    ours, small = side_by_side(refreshing, run(new), before=drop_one)
    longer = ours.seconds / small.seconds
    work = "`refresh`, 5 years of 100 regions and 1 new workbook"
    yield work, f"{ours}", f"`run` of that one: {small}", f"{longer:.1f} times as long"


def places() -> Iterator[Line]:
    """The cost of ten times as many facilities or regions, to `process` and to `withdraw`."""
    for name, sizes in ("facilities", [(1, 4000), (1, 400)]), ("regions", [(3200, 1), (320, 1)]):
        folders = [Path(f"{name}-{regions * facilities}") for regions, facilities in sizes]
        for folder, size in zip(folders, sizes, strict=True):
            workloads.write_places(asphalt_batch.Workspace.create(folder).path / "inbox", *size)

        def copy_workspaces(folders: list[Path] = folders) -> None:
            for folder in folders:
                shutil.copytree(folder, Path("out", folder))

        for command in (["process"], ["withdraw", "1"]):
            commands = ([*OURS, *command, "-w", Path("out", folder)] for folder in folders)
            large, small = side_by_side(*commands, before=copy_workspaces)
            work = f"`{command[0]}`, files of {math.prod(sizes[0]):,} {name}"
            longer = f"{large.seconds / small.seconds:.1f} times as long"
            yield work, f"{large}", f"a tenth as many: {small}", longer
            for folder in folders:
                asphalt_batch.Workspace(folder).process()


def main(names: list[str]) -> None:
    cases = {
        case.__name__: case for case in (large, plants, guards, million, many, one, refresh, places)
    }
    if set(names) - set(cases):
        raise SystemExit(__doc__)
    compileall.compile_dir(Path(asphalt_batch.__file__).parent, quiet=1)
    print(f"Python {sys.version.split()[0]}, pandas {pd.__version__}, {os.cpu_count()} cores\n")
    print("| Work | asphalt-batch | Beside | Result |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        for name in names or cases:
            for line in cases[name]():
                print(f"| {' | '.join(line)} |", flush=True)
        os.chdir(HERE)


if __name__ == "__main__":
    main(sys.argv[1:])
