"""The publications behind the factors' short references, from data/publications.csv.

Their notes are kept apart from the references, which output files and stored digests contain.
"""

import re
from collections.abc import Iterable

from asphalt_batch import factors

LOCAL_PREFIX = "local: "


def citations(references: Iterable[str]) -> list[str]:
    """The full citation of each publication that one of these references names."""
    cited = {reference.removeprefix(LOCAL_PREFIX) for reference in references}
    return [
        publication["citation"]
        for publication in factors.read_records("publications")
        if any(reference.startswith(publication["cited_as"]) for reference in cited)
    ]


def citation_notes(references: Iterable[str]) -> list[str]:
    """What to say wherever these references are cited, such as that a table is still current."""
    cited = {reference.removeprefix(LOCAL_PREFIX) for reference in references}
    notes = []
    for publication in factors.read_records("publications"):
        pattern = re.compile(
            f"{re.escape(publication['cited_as'])} {publication['note_applies_to']}"
        )
        if publication["note"] and any(map(pattern.match, cited)):
            notes.append(publication["note"])
    return notes
