"""Nothing of another region shows in a region's mail. APART_SEEDS sets how many worlds."""

import email
import email.policy
import io
import os
import random
import re
import shutil

import openpyxl
import pytest

from asphalt_batch import Settings, Workspace
from asphalt_batch.cli import execute
from tests.reporting.test_tonnes_and_map import map_file, square
from tests.support.workbooks import HEAD, hot_mix, table, write
from tests.support.workspaces import drop, workspace_at

SEEDS = int(os.environ.get("APART_SEEDS", 1))
AIR, NORTH, SOUTH = "air@example.org", "north@example.org", "south@example.org"
SETTINGS = f"""
[methods]
dryer_combustion = true
local_factors = "factors.csv"
[email]
to = ["{AIR}"]
regions = {{North = ["{NORTH}"]}}
"""
FACTORS = "Source,Pollutant,Factor,Unit,Reference,Region\nhot_mix,TSP,1,g/t,Survey,\n"
EARLY, LATE = ["2025-03", "2025-12", "2026-01", "2026-02"], ["2026-02", "2026-03"]
# By sheet: the amount's column, and what else a row may say.
KINDS = {
    "Hot mix": ("Amount [t]", [{}, {"Plant type": "batch", "Fuel": "oil", "Control": "scrubber"}]),
    "Cutback": ("Amount [t]", [{"Cure type": "RC"}, {"Cure type": "SC"}]),
    "Roofing": ("Asphalt melted [t]", [{}]),
    "Tanks": (
        "Throughput [t]",
        [{"Facility": "Depot", "Tank": "T1", "Asphalt class": "paving", "Temperature [°C]": 150}],
    ),
}


def north(sheet, periods, *amounts):
    column, (details, *_) = KINDS[sheet]
    return {
        sheet: [{"Period": p, column: t} | details for p, t in zip(periods, amounts, strict=True)]
    }


def others(rng, regions, periods):
    """With no `rng`, as little as can be."""
    if not rng:
        return {
            "Hot mix": [{"Region": regions[0], "Period": periods[0], "Amount [t]": len(periods)}]
        }
    sheets = {}
    for region in rng.sample(regions, rng.randint(1, len(regions))):
        for sheet in rng.sample(list(KINDS), rng.randint(2, 4)):
            column, details = KINDS[sheet]
            for period in rng.sample(periods, rng.randint(2, len(periods))):
                tonnes = rng.randint(100, 9000)
                amount = rng.choice([tonnes] * 4 + [tonnes * 1000, rng.choice(["NE", "NO", "C"])])
                row = {"Region": region, "Period": period, column: amount} | rng.choice(details)
                sheets.setdefault(sheet, []).append(row)
    return sheets


def together(*parts):
    """North's rows come first, since its mail gives their row numbers."""
    names = dict.fromkeys(name for part in parts for name in part)
    return {name: table(*(row for part in parts for row in part.get(name, ()))) for name in names}


def seen(message):
    """All that a mail says, but for the time."""
    texts = {"subject": message["Subject"]}
    for part in (part for part in message.walk() if not part.is_multipart()):
        content = part.get_content()
        if part.get_content_maintype() == "image":
            content = content.hex()
        elif isinstance(content, bytes):
            book = openpyxl.load_workbook(io.BytesIO(content))
            content = "\n".join(f"{sheet.title} {row}" for sheet in book for row in sheet.values)
        texts[part.get_filename() or part.get_content_type()] = content
    return {
        k: re.sub(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d\S*", "", t).splitlines() for k, t in texts.items()
    }


def mail_in(outbox):
    drafts = (
        email.message_from_bytes(p.read_bytes(), policy=email.policy.default)
        for p in sorted(outbox.glob("*.eml"))
    )
    return [(draft["To"], seen(draft)) for draft in drafts]


def world(folder, north_file, rng):
    """By occasion, delivery mail and whom it is for."""
    workspace, batch = workspace_at(folder, SETTINGS), folder / "batch"
    factor = (
        f"hot_mix,{rng.choice(['NMVOC', 'CO'])},{rng.randint(1, 99)},g/t,Own,South\n" if rng else ""
    )
    (folder / "factors.csv").write_text(FACTORS + factor)
    early = north("Hot mix", EARLY, 900, 1210, 1030, 1175)
    drop(workspace, "a.xlsx", together(early, others(rng, ["South", "East"], EARLY)))
    drop(workspace, "b.xlsx", together(others(rng, ["West", "Lakes", "Moor"], EARLY)))
    os.utime(shutil.copy(north_file, folder / "inbox"))
    shutil.copytree(folder / "inbox", batch)
    assert workspace.refresh("2026-02").ok
    late = north("Hot mix", LATE, 1190, 1_320_000)
    drop(
        workspace, "d.xlsx", together(late, others(rng, ["South", "East"], ["2026-03", "2026-04"]))
    )
    drop(workspace, "e.xlsx", together(others(rng, ["West", "Coast"], LATE)))
    workspace.process(send=True)
    workspace.refresh("2026-03", send=True)
    workspace.send("2026-02")  # which is now out of date
    settings = folder / "asphalt-batch.toml"
    assert (
        execute(
            ["run", f"{batch}", "--out", f"{folder}/out", "--settings", f"{settings}", "--send"]
        )
        == 0
    )
    return mail_in(folder / "outbox") + mail_in(folder / "out/outbox")


@pytest.fixture(scope="module")
def north_file(tmp_path_factory):
    sheets = together(north("Cutback", EARLY, 40, "NE", 55, 31))
    return write(tmp_path_factory.mktemp("own") / "c.xlsx", sheets)


@pytest.fixture(scope="module")
def plain(tmp_path_factory, north_file):
    return world(tmp_path_factory.mktemp("plain"), north_file, None)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(SEEDS))
def test_other_regions_change_nothing_in_a_regions_mail(plain, north_file, tmp_path, seed):
    varied = world(tmp_path, north_file, random.Random(seed))
    before, after = ([mail for to, mail in mails if to == NORTH] for mails in (plain, varied))
    # Two editions, a submission and a run, delivery with a subject, two bodies and two attachments.
    assert [len(mail) for mail in after] == [5] * 4
    for one, other in zip(before, after, strict=True):
        for part in one:
            assert other[part] == one[part], (one["subject"], part)
    assert not [mail for to, mail in varied if to == AIR and (to, mail) in plain]


def test_a_published_editions_mail_has_the_regions_own_outline_alone(tmp_path):
    settings = f'[report]\nmap = "regions.geojson"\n[email]\nregions = {{North = ["{NORTH}"]}}'
    workspace = workspace_at(tmp_path, settings)
    map_file(tmp_path, square(0, name="North"), square(1, name="South"))
    drop(workspace, "a.xlsx", hot_mix(("North", "2026-01", 100), ("South", "2026-01", 70)))
    workspace.refresh("2026-01")
    workspace.send("2026-01")
    ((_, mail),) = mail_in(tmp_path / "outbox")
    (drawing,) = (line for line in mail["summary.html"] if 'aria-label="Map"' in line)
    assert len(re.findall(r"M\d+ \d+l", drawing)) == 1
    assert "cid:" in "".join(mail["text/html"])
    assert "South" not in str(mail)


def mailing(folder, office, **more):
    return Workspace(folder, settings=Settings(email=office.settings(**more)))


def test_a_rejected_workbook_goes_to_a_region_only_if_it_is_all_its_own(workspace, office):
    office.start()
    bad, south = hot_mix(("North", "2026-03", "lots")), [HEAD, ["South", "2026-03", 4321]]
    drop(workspace, "own.xlsx", bad)
    drop(workspace, "unread.xlsx", bad | {"Sheet2": south})
    drop(workspace, "notes.xlsx", bad | {"Notes": [["South made 4321 t"]]})
    drop(workspace, "both.xlsx", bad | {"Cutback": south})
    mailing(workspace.path, office, regions={"North": [NORTH], "South": [SOUTH]}).process(send=True)
    got = {next(m.iter_attachments()).get_filename(): to for to, m in office.received}
    assert got == {"own.problems.xlsx": [NORTH]} | {
        f"{name}.problems.xlsx": [AIR] for name in ("unread", "notes", "both")
    }


def test_mail_that_waits_is_addressed_by_todays_settings(workspace, office):
    drop(workspace, "good.xlsx", hot_mix(("North", "2026-03", 100), ("South", "2026-03", 70)))
    drop(workspace, "bad.xlsx", hot_mix(("North", "2026-04", "lots")))
    then = {
        "to": [AIR, "gone@example.org"],
        "regions": {"North": ["gone@example.org"], "South": [SOUTH]},
    }
    waiting = mailing(workspace.path, office, **then).process(send=True).mail
    assert [delivery.state for delivery in waiting] == ["owed"] * 5

    office.start()
    today = mailing(workspace.path, office, sender="new@example.org", regions={"North": [NORTH]})
    assert all(delivery.ok for delivery in today.send())
    assert sorted((to, message["Subject"]) for to, message in office.received) == [
        ([AIR], "Asphalt submission 1 accepted"),
        ([NORTH], "Asphalt submission 1 accepted: North"),
        ([NORTH], "Asphalt workbook needs correcting"),
    ]
    for to, message in office.received:
        assert (message.get_all("From"), message.get_all("To")) == (["new@example.org"], to)
    assert not today.status().mail_owed
