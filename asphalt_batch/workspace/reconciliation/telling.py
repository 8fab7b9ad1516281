"""A held submission's question, and an accepted one's changes, in words."""

from collections import defaultdict
from collections.abc import Sequence

from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.workspace.reconciliation.claims import Claim, Standing, Step
from asphalt_batch.workspace.reconciliation.doubts import Doubt
from asphalt_batch.workspace.reconciliation.figures import Figures, in_tonnes

_MOST_EXAMPLES, _MOST_NEW, _MOST_CHANGES = 4, 12, 200


def _at_most(lines: Sequence[str], most: int) -> list[str]:
    return [*lines[:most], f"and {len(lines) - most:,} more"] if len(lines) > most else list(lines)


def question(number: int, doubts: Sequence[Doubt], step: Step, figures: Figures) -> list[str]:
    examples: dict[str, list[str]] = defaultdict(list)
    for doubt in doubts:
        examples[doubt.harm].append(doubt.example)
    lines = []
    for harm, own in examples.items():
        lines += [f"{harm}:", *(f"  {line}" for line in _at_most(own, _MOST_EXAMPLES))]
    at_stake = {ref for doubt in doubts for claim in doubt.at_stake for ref in claim.rows}
    replaced = {ref for own in step.replacing.values() for claim in own for ref in claim.rows}

    def tonnes(refs: set[int]) -> float:
        return sum(figures[ref].tonnes for ref in refs if figures[ref].tonnes > 0)

    sent = figures.tonnes(*step.replacing)
    outcomes = {
        "replace": f"{in_tonnes(sent)} stand: it takes the place of what it seems to restate",
        "add": f"{in_tonnes(sent + tonnes(at_stake))} stand: it counts beside that",
        "reject": f"{in_tonnes(tonnes(at_stake | replaced))} stand, as now",
    }
    choices = [f"  asphalt-batch decide {number} {key:7}  {text}" for key, text in outcomes.items()]
    return [*lines, "Choose one. For the places and periods concerned:", *choices] if doubts else []


def changes(step: Step, standing: Standing, figures: Figures) -> list[list[str]]:
    """As [region, sentence], before the step is taken. What it only repeats is not told."""
    changed: dict[str, list[str]] = defaultdict(list)
    added: dict[str, list[Claim]] = defaultdict(list)
    periods: dict[str, dict[str, Claim]] = defaultdict(dict)
    for new, old in step.replacing.items():
        periods[new.region][new.period] = new
        if not old:
            added[new.region].append(new)
        elif figures.signatures(new) != figures.signatures(*old):
            was, now = figures.in_words(*old), figures.in_words(new)
            ids = join_words(sorted({str(each.submission) for each in old}))
            how = f"from {was} to {now}" if was != now else f"{now}, with other details"
            changed[new.region].append(f"Changed: {new}: {how} (was submission {ids})")
    for old_claim in step.dropped:
        was = f"{figures.in_words(old_claim)} (was submission {old_claim.submission})"
        changed[old_claim.region].append(f"Removed: {old_claim}: {was}")
    going = {ref for own in (*step.replacing.values(), step.dropped) for c in own for ref in c.rows}
    told = []
    for region in dict.fromkeys([*periods, *changed]):
        lines, own = _at_most(changed[region], _MOST_CHANGES), added[region]
        if len(own) > _MOST_NEW:
            lines.append(
                f"New for {region}: {count_of(len(own), 'figure')}, {figures.in_words(*own)}"
            )
        else:
            lines += [f"New: {claim}: {figures.in_words(claim)}" for claim in own]
        beside = [
            part
            for claim in standing.around(region)
            if claim.period
            and any(
                c.place[0] == claim.place[0] and c.overlaps(claim) for c in periods[region].values()
            )
            for part in claim.with_rows(going, but=True)
        ]
        if beside:
            lines.append(
                f"Still standing for {region} in these periods, from earlier files: "
                f"{figures.in_words(*beside)}"
            )
        told += [[region, line] for line in lines]
    return told
