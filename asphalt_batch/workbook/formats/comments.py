"""Telling the sender's comments from our own notes, in any file format.

Our notes are known by their words, because programs rewrite a note's author when they save a file.
"""

import re
from functools import cache
from pathlib import Path

from asphalt_batch.common.text import clean_text
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.formats.styles import Place

# A note in a marked-up copy starts with this name and a colon. In the first release, the name was
# only the note's author.
_OUR_NAME = "asphalt-batch"
# Excel also saves a threaded comment as a note. That starts '[Threaded comment] Your version of
# Excel ... linkid=870924 Comment:', in the user's language.
_THREAD_PREFACE = r"^\[.*?linkid=870924 ?[^:：]{0,20}[:：]"


def record_comment(sheet: Sheet, place: Place, text: str, author: str = "") -> None:
    """Add what the sender wrote in a cell's note, if anything, to `sheet.comments`."""
    words, signature, _ = clean_text(text).partition(f"{_OUR_NAME}:")
    if author == _OUR_NAME and not signature:
        return
    words = re.sub(_THREAD_PREFACE, "", words)
    if author:  # Excel starts a new note with its author's name
        words = words.removeprefix(f"{author}:")
    for help_text in template_notes():
        words = words.replace(help_text, "")
    if words := clean_text(words):
        sheet.comments[place] = words


@cache
def template_notes() -> list[str]:
    """The help in our templates' notes, old and new. Longest first, as some include others."""
    lines = Path(__file__).with_name("template_notes.txt").read_text("utf-8").splitlines()
    texts = (clean_text(line) for line in lines if line and not line.startswith("#"))
    return sorted(texts, key=len, reverse=True)
