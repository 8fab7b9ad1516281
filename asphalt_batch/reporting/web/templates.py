"""The Jinja2 environment behind the HTML reports and the mail."""

import math
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import jinja2
from jinja2.bccache import Bucket

from asphalt_batch.common.files import template_folder
from asphalt_batch.common.notation import INCOMPLETE_NOTE
from asphalt_batch.common.text import count_of, format_number
from asphalt_batch.version import __version__


class _CompiledTemplateCache(jinja2.FileSystemBytecodeCache):
    """Keeps compiled templates beside this module's own compiled code, between runs.

    Jinja2 compiles a template again when its text changes. A cache that cannot be read or
    written only costs time, so it is never an error.
    """

    def __init__(self) -> None:
        versions = f"{__version__}-{jinja2.__version__}-{sys.implementation.cache_tag}"
        super().__init__(str(Path(__file__).with_name("__pycache__")), f"%s-{versions}.jinja")

    def load_bytecode(self, bucket: Bucket) -> None:
        try:
            super().load_bytecode(bucket)
        except Exception:  # A damaged file can fail in many ways.
            bucket.reset()

    def dump_bytecode(self, bucket: Bucket) -> None:
        with suppress(OSError):
            super().dump_bytecode(bucket)


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(template_folder()),
        bytecode_cache=_CompiledTemplateCache(),
        autoescape=jinja2.select_autoescape(["html", "xml"]),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(figure=format_number, counted=count_of)
    environment.globals["incomplete_note"] = INCOMPLETE_NOTE
    environment.tests["nan"] = math.isnan
    return environment


def render(template: str, **values: object) -> str:
    """Fill in the file `template` of the templates folder with `values`."""
    return _environment().get_template(template).render(**values)
