"""Files that were sent but are in no total: rejected, held, or lying unread in the inbox."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path

from asphalt_batch.analysis.coverage import Outstanding
from asphalt_batch.common.text import name_key
from asphalt_batch.workspace import inbox
from asphalt_batch.workspace.reconciliation.claims import claims_of
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.reconciliation.names import Alias, respelt
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission

Cover = tuple[str, ...]


def _stem(submission: Submission) -> str:
    return name_key(Path(submission.name).stem.removesuffix(".problems"))


def _keys(covers: list[list[str]]) -> set[Cover]:
    return {tuple(map(name_key, each)) for each in covers}


def _as_spelt(submission: Submission, aliases: Sequence[Alias]) -> Submission:
    """With its places under the names that were decided on."""
    regions = dict.fromkeys(respelt(aliases, name)[0] for name in submission.regions)
    covers = [[c[0], *respelt(aliases, c[1], c[2]), c[3]] for c in submission.covers]
    return replace(submission, regions=list(regions), covers=covers)


def open_rejections(store: Store) -> list[Submission]:
    """Those that the compiler has not dismissed, and that no later file has answered."""
    rejected = [e for e in store.submissions.values() if e.status == "rejected" and not e.choice]
    if not rejected:
        return []
    years = {cover[3][:4] for each in rejected for cover in each.covers}
    aliases = History.today(store).aliases
    later = [_as_spelt(e, aliases) for e in store.submissions.values() if e.id > rejected[0].id]
    claims = claims_of(replace(History.of(store, later, years), aliases=aliases).rows())
    covers = {each.id: _keys(each.covers) for each in later}
    for number, own in claims.items():
        covers[number] = _keys([[c.source, c.region, c.facility, c.period] for c in own])
    answers = [each for each in later if each.status != "withdrawn"]
    return [
        each
        for each in rejected
        if not _is_answered(
            _as_spelt(each, aliases), [(a, covers[a.id]) for a in answers if a.id > each.id]
        )
    ]


def _is_answered(rejected: Submission, later: list[tuple[Submission, set[Cover]]]) -> bool:
    """By files that cover all its rows; or by one of its name, for its regions and periods."""
    own, regions = _keys(rejected.covers), set(map(name_key, rejected.regions))
    counted = (covers for each, covers in later if each.status == "accepted")
    if own and rejected.all_read and own <= set().union(*counted):
        return True
    periods = {cover[3] for cover in own} - {""}
    for each, covers in later:
        theirs = {cover[3] for cover in covers}
        is_of_them = periods & theirs if covers else {p[:4] for p in periods} & set(each.years)
        is_for_them = not regions or regions & set(map(name_key, each.regions))
        is_named_alike = _stem(each) == _stem(rejected) and each.status != "declined"
        if each.sha256 == rejected.sha256 or (
            is_named_alike and is_for_them and (not periods or is_of_them)
        ):
            return True
    return False


def outstanding(store: Store, years: Collection[str] | None = None) -> list[Outstanding]:
    """Those that may belong to `years`. A year that is yet to come may be mistyped."""
    found, aliases = [], History.today(store).aliases
    held = [each for each in store.submissions.values() if each.status == "held"]
    for each in sorted([*open_rejections(store), *held], key=lambda each: each.id):
        own = {*each.years, *(cover[3][:4] for cover in each.covers)}
        unknown = not own or "" in own or max(own) > each.received[:4]
        if years is None or unknown or own.intersection(years):
            name = f"{each.name} (submission {each.id})"
            regions = tuple(_as_spelt(each, aliases).regions)
            found.append(Outstanding(name, each.status, regions, each.received))
    stuck = {each.name for each in store.submissions.values() if each.stage != "done"}
    unread = inbox.unread(store.folder.parent / "inbox")
    return found + [Outstanding(name, "unread") for name in unread if name not in stuck]
