"""The amounts that were replaced without a question, and that no edition has published yet."""

from collections import defaultdict

from asphalt_batch.common.periods import months_of
from asphalt_batch.workspace.store import Store


def recent_replacements(store: Store) -> dict[int, list[str]]:
    """By submission ID, a sentence with both figures for each such replacement."""
    # By submission ID and year, the last month that an edition with that submission has.
    published_until: dict[tuple[int, str], str] = defaultdict(str)
    for manifest in store.editions():
        listed = [submission["id"] for submission in manifest["submissions"]]
        for number in manifest.get("history", {}).get("order", listed):
            key = (number, manifest["month"][:4])
            published_until[key] = max(published_until[key], manifest["month"])
    recent = defaultdict(list)
    for submission in store.with_status("accepted"):
        for period, sentence in submission.replacements:
            if months_of(period)[0] > published_until[submission.id, period[:4]]:
                recent[submission.id].append(sentence)
    return dict(recent)
