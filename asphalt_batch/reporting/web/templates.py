"""The Jinja2 environment behind the HTML reports and the mail."""

from collections.abc import Iterator
from functools import cache

from jinja2 import Environment, FileSystemLoader, StrictUndefined, select_autoescape

from asphalt_batch.common.files import template_folder
from asphalt_batch.common.notation import INCOMPLETE_NOTE
from asphalt_batch.common.text import count_of, format_interval_end, format_number, format_percent


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(template_folder()),
        autoescape=select_autoescape(["html", "xml"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters.update(
        figure=format_number, roughly=format_interval_end, percent=format_percent, counted=count_of
    )
    environment.globals["left_out"] = INCOMPLETE_NOTE
    return environment


def preparations() -> Iterator[object]:
    """Compiles the report's templates, one at each step."""
    names = _environment().list_templates(filter_func=lambda name: name.endswith(".html"))
    return (
        _environment().get_template(name)
        for name in names
        if not name.startswith(("mail", "status"))
    )


def render(template: str, **values: object) -> str:
    return _environment().get_template(template).render(**values)
