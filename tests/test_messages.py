"""The catalogue of messages, against the code that uses it."""

import ast
import pickle
import re
import tomllib
from collections import Counter
from pathlib import Path
from string import Formatter
from typing import get_args

from asphalt_batch import UsageError
from asphalt_batch.factors import read_records
from asphalt_batch.messages import Severity, catalogue, message

PACKAGE = Path(__file__).parents[1] / "asphalt_batch"
NODES = [
    (path.name, node)
    for path in PACKAGE.rglob("*.py")
    for node in ast.walk(ast.parse(path.read_bytes()))
]


def placeholders(entry):
    fields = (field for text in entry.values() for _, field, _, _ in Formatter().parse(text))
    return {re.match(r"\w+", field)[0] for field in fields if field}


def texts_in(node):
    """The names that an argument can be: one text, or either side of a condition."""
    if isinstance(node, ast.IfExp):
        return texts_in(node.body) + texts_in(node.orelse)
    return [node.value] if isinstance(node, ast.Constant) else []


def test_each_code_is_declared_once():
    files = (PACKAGE / "messages").glob("*.toml")
    codes = Counter(code for path in files for code in tomllib.loads(path.read_text("utf-8")))
    assert [code for code, times in codes.items() if times > 1] == []


def test_each_entry_is_complete():
    for name, entry in catalogue().items():
        assert re.fullmatch(r"[a-z0-9-]+(\.[a-z0-9-]+)?", name)
        assert entry["severity"] in get_args(Severity), name
        assert {"found"} <= set(entry) <= {"severity", "title", "found", "remedy"}, name


def test_each_entry_is_used():
    texts = {node.value for _, node in NODES if isinstance(node, ast.Constant)}
    # A name such as f"setup-explained.{key}" is put together from its code and a variant.
    composed = ("setup-explained.", "review-action.", "projection-note.")
    words = {text.replace("_", "-") for text in texts if isinstance(text, str)}
    texts |= {f"{code}{word}" for code in composed for word in words}
    texts |= {f"option-unseen.{row['measure']}" for row in read_records("measures")}
    assert sorted(set(catalogue()) - texts) == []


def test_each_use_names_an_entry_and_fills_its_placeholders():
    for file, node in NODES:
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "message":
            given = {keyword.arg for keyword in node.keywords}
            for name in texts_in(node.args[0]):
                assert name in catalogue(), (file, name)
                assert None in given or placeholders(catalogue()[name]) <= given, (file, name)


def test_an_error_keeps_its_code_on_the_way_from_a_worker():
    error = pickle.loads(pickle.dumps(UsageError(message("path-missing", path="x"), "Detail.")))
    assert error.code == "path-missing"
    assert str(error).endswith("\n  Detail.")
