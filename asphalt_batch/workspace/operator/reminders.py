"""What each late region is asked for, with a template to answer on."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from asphalt_batch.analysis.activity import unify
from asphalt_batch.common.files import (
    name_fitting_folder,
    retry_if_locked,
    temporary_file_beside,
    write_whole,
)
from asphalt_batch.common.frames import map_values
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import name_key
from asphalt_batch.mail.letters import Letter, addresses, slug
from asphalt_batch.reporting.web.message import Content
from asphalt_batch.reporting.web.templates import render
from asphalt_batch.settings import Settings
from asphalt_batch.sheets import SHEET_NAMES, SHEETS
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.reconciliation.names import renamed
from asphalt_batch.workspace.status import late_in
from asphalt_batch.workspace.store import Store

SUBJECT = "Reminder: asphalt figures are due"
KEY_START = "reminder-"
_RECENT_MONTHS = 3
_ACTIVITY = [
    "flow_m3_h",
    *(key for s in SHEETS for c in s.columns if c.additive for key in (c.key, c.volume_key)),
]


class Reminder(NamedTuple):
    region: str
    # By sheet, the periods that are late. The sheet is '' for a region that has sent nothing.
    late: dict[str, list[str]]
    template: Path
    contacts: tuple[str, ...]
    # The columns that it measures anew each period, which the template leaves blank.
    readings: list[str]


def _without_held(late: pd.DataFrame, store: Store) -> pd.DataFrame:
    """What is held has been sent, and waits for the compiler."""
    held = [each for each in store.submissions.values() if each.status == "held"]
    rows = renamed(store.rows_of(held), History.today(store).aliases)
    sent = {
        (name_key(region), key, month)
        for region, source, period in rows[["region", "source", "period"]].to_numpy()
        for month in (months_of(period) if period else ())
        for key in (source, "")
    }
    cells = zip(map(name_key, late.region), late.source, late.month, strict=True)
    return late.loc[[cell not in sent for cell in cells]]


def _last_month_number(period: str) -> int:
    month = months_of(period)[-1]
    return int(month[:4]) * 12 + int(month[5:])


def _latest(rows: pd.DataFrame) -> dict[str, list[dict[Any, Any]]]:
    """By source, for each facility and tank that reported lately: the rows of its last period
    with activity, since those of an idle month seldom have its details."""
    rows = rows[rows.period != ""]
    places = [rows.source, rows.facility, rows.tank]
    ends = pd.Series(map_values(rows.period, _last_month_number, int), rows.index)
    is_active = (rows.notation == "") & (rows[rows.columns.intersection(_ACTIVITY)] > 0).any(axis=1)
    rank = ends.where(is_active, ends - ends.max())
    last = ends.groupby(places, observed=True).transform("max")
    of_source = ends.groupby(rows.source, observed=True).transform("max")
    is_best = rank == rank.groupby(places, observed=True).transform("max")
    own = rows[is_best & (last > of_source - _RECENT_MONTHS)]
    # Rows with no name and rows with one would count the same asphalt twice.
    is_named = (own.facility != "").groupby(own.source, observed=True).transform("any")
    own = own[(own.facility != "") | ~is_named | (is_active & (ends == of_source))[own.index]]
    return {str(key): each.to_dict("records") for key, each in own.groupby("source", observed=True)}


def _content(reminder: Reminder, _: Path) -> Content:
    return Content("mail_reminder", {"reminder": reminder}, [reminder.template])


def write(store: Store, settings: Settings, last_due: str, *, dry_run: bool) -> list[Reminder]:
    """Each one's template and text, in reminders/YYYY-MM/."""
    from asphalt_batch.workspace.operator.prefilled import prefilled_workbook

    years = [str(int(last_due[:4]) - back) for back in (2, 1, 0)]
    standing = History.today(store, years).standing_rows(years)
    late, rows = (
        _without_held(late_in(store, settings, last_due), store),
        unify(standing, settings),
    )
    folder, reminders, names = store.folder.parent / "reminders" / last_due, [], set[str]()
    for region, own in late.groupby("region"):
        periods = {str(key): sorted(set(each.period)) for key, each in own.groupby("source")}
        latest = _latest(rows[rows.region == region])
        name = name_fitting_folder(folder, f"{region} {last_due}")
        name = slug(str(region)) if name.casefold() in names else name
        names.add(name.casefold())
        readings = [
            column.name
            for spec in SHEETS
            for column in spec.columns
            if column.is_reading and spec.key in periods
            if any(pd.notna(row.get(column.key)) for row in latest.get(spec.key, ()))
        ]
        reminder = Reminder(
            str(region),
            {SHEET_NAMES.get(key, ""): each for key, each in periods.items()},
            folder / f"{name}.xlsx",
            addresses(settings.email, [str(region)], else_to_all=False),
            list(dict.fromkeys(readings)),
        )
        reminders.append(reminder)
        if not dry_run:
            with temporary_file_beside(reminder.template) as draft:
                prefilled_workbook(reminder.region, periods, latest).save(draft)
                retry_if_locked(partial(draft.replace, reminder.template))
            values = {"subject": SUBJECT, "left_out": [], "attached": [reminder.template.name]}
            text = render("mail_reminder.txt", reminder=reminder, **values)
            write_whole(folder / f"{name}.txt", text.encode())
    return reminders


def letters_for(reminders: list[Reminder], settings: Settings, today: str) -> Iterator[Letter]:
    """One a day at most, however often the command is run."""
    # The subject takes the name from the settings: workbook text never enters a header.
    listed = {name_key(name): name for name in settings.email.regions}
    for each in reminders:
        if each.contacts:
            name = listed[name_key(each.region)]
            yield Letter(
                f"{KEY_START}{today}-{slug(name)}",
                f"{SUBJECT}: {name}",
                each.contacts,
                each.template.name,
                partial(_content, each),
                (name,),
                else_to_all=False,
            )
