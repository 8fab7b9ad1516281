"""The number of each month by its folded name, from words/months.csv."""

from asphalt_batch.common.text import match_key
from asphalt_batch.workbook import vocabulary


def _month_index() -> dict[str, int]:
    """Each name; and in the languages marked so, each abbreviation that fits only one month."""
    fits: dict[str, set[int]] = {}
    for language in vocabulary.rows("months"):
        for month in range(1, 13):
            for word in map(match_key, language[str(month)].split()):
                shortest = 3 if language["abbreviated"] == "yes" else len(word)
                for length in range(shortest, len(word) + 1):
                    fits.setdefault(word[:length], set()).add(month)
    return {word: months.pop() for word, months in fits.items() if len(months) == 1}


MONTHS = _month_index()
