"""Drawing a map, as SVG for the page and as PNG for Excel and mail."""

from __future__ import annotations

import io
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from html import escape
from typing import Any, NamedTuple

import numpy as np

from asphalt_batch.reporting.maps.layout import WIDTH, Panel, panels_of
from asphalt_batch.reporting.maps.outlines import Outlines, Ring

NEIGHBOUR_COLOUR = "#E4E0D8"
_BORDER_COLOUR, _TEXT_COLOUR, _FRAME_COLOUR = "#6B7785", "#1A1A1A", "#D0D5DB"
# With more places than this, names would hide the map, and tooltips would make it large.
_MOST_LABELS, _MOST_TOOLTIPS = 15, 150
_FONT_SIZE, _PIXELS_PER_UNIT = 14, 2
# A label's letters are about this wide, as a share of the font's size.
_LETTER_WIDTH = 0.55


@dataclass(frozen=True)
class MapDrawing:
    """The same map for the page (`svg`) and for Excel (`png`), with its legend."""

    svg: str
    png: bytes
    # Each class of the legend, as (colour, label).
    legend: Sequence[tuple[str, str]]


class Area(NamedTuple):
    """How to draw a place."""

    name: str
    colour: str
    # Its amount, in words.
    amount: str


def draw_map(
    outlines: Outlines,
    areas: Mapping[int, Area],
    legend: Sequence[tuple[str, str]],
    with_neighbours: bool,
) -> tuple[MapDrawing, bool]:
    """Draw the `areas`, which are given by feature. Also return whether the map has insets."""
    panels = panels_of(outlines, areas, with_neighbours)
    if any(ring.feature not in areas for panel in panels for ring in panel.rings):
        legend = [*legend, (NEIGHBOUR_COLOUR, "Not in this report")]
    height = max(panel.top + panel.height for panel in panels)
    parts = "".join(_svg_panel(panel, areas) for panel in panels)
    svg = (
        f'<svg viewBox="0 0 {WIDTH} {height}" role="img" aria-label="Map" fill-rule="evenodd" '
        f'stroke-linejoin="round" font-size="{_FONT_SIZE}" text-anchor="middle">{parts}</svg>'
    )
    return MapDrawing(svg, _png(panels, areas, height), legend), len(panels) > 1


def _labels(panel: Panel, areas: Mapping[int, Area]) -> list[tuple[str, float, float]]:
    """Each name with its x and y, in the middle of its largest part, unless another is there."""
    if len(set(areas.values())) > _MOST_LABELS:
        return []
    labels: list[tuple[str, float, float]] = []
    named = set()
    for ring in panel.rings:
        area = areas.get(ring.feature)
        if area is None or area in named or ring.is_hole:
            continue
        named.add(area)
        x, y = (ring.points.min(axis=0) + ring.points.max(axis=0)) / 2
        letter = _FONT_SIZE * _LETTER_WIDTH
        half_width = len(area.name) * letter / 2
        x = min(max(x, half_width), panel.width - half_width)
        if not any(
            abs(y - other_y) < _FONT_SIZE
            and abs(x - other_x) < half_width + len(other) * letter / 2
            for other, other_x, other_y in labels
        ):
            labels.append((area.name, x, y))
    return labels


def _path(ring: Ring) -> str:
    x, y = ring.points[0]
    steps = " ".join(map(str, np.diff(ring.points, axis=0).ravel().tolist()))
    return f"M{x} {y}l{steps.replace(' -', '-')}z"


def _svg_panel(panel: Panel, areas: Mapping[int, Area]) -> str:
    has_tooltips = len(areas) <= _MOST_TOOLTIPS
    # The areas that look the same share one path. The neighbours are underneath.
    paths: dict[tuple[str, str], list[str]] = defaultdict(list)
    for ring in sorted(panel.rings, key=lambda ring: ring.feature in areas):
        area = areas.get(ring.feature)
        tooltip = f"{area.name}: {area.amount}" if area and has_tooltips else ""
        paths[area.colour if area else NEIGHBOUR_COLOUR, tooltip].append(_path(ring))
    border = 0.7 if len(panel.rings) <= _MOST_TOOLTIPS and has_tooltips else 0.15
    size = f'width="{panel.width}" height="{panel.height}"'
    parts = [f'<svg x="{panel.left}" y="{panel.top}" {size}>']
    for (colour, tooltip), rings in paths.items():
        title = f"<title>{escape(tooltip)}</title>" if tooltip else ""
        parts.append(
            f'<path fill="{colour}" stroke="{_BORDER_COLOUR}" stroke-width="{border}" '
            f'd="{"".join(rings)}">{title}</path>'
        )
    for name, x, y in _labels(panel, areas):
        parts.append(
            f'<text x="{x:.0f}" y="{y:.0f}" dy=".35em" fill="{_TEXT_COLOUR}" stroke="#FFF" '
            f'stroke-width="3" paint-order="stroke">{escape(name)}</text>'
        )
    if panel.top:
        parts.append(f'<rect {size} fill="none" stroke="{_FRAME_COLOUR}"/>')
    return "".join(parts) + "</svg>"


@cache
def _font() -> Any:
    """A font of the system if there is one, since Pillow's own has few accented letters."""
    from PIL import ImageFont

    size = _FONT_SIZE * _PIXELS_PER_UNIT
    for name in ("arial.ttf", "Arial.ttf", "LiberationSans-Regular.ttf", "DejaVuSans.ttf"):
        try:
            return ImageFont.truetype(name, size)
        except OSError:
            continue
    return ImageFont.load_default(size)


def _png(panels: Sequence[Panel], areas: Mapping[int, Area], height: int) -> bytes:
    from PIL import Image, ImageDraw

    scale = _PIXELS_PER_UNIT
    picture = Image.new("RGB", (WIDTH * scale, height * scale), "white")
    for panel in panels:
        part = Image.new("RGB", (panel.width * scale, panel.height * scale), "white")
        pen = ImageDraw.Draw(part)
        border = _BORDER_COLOUR if len(areas) <= _MOST_TOOLTIPS else None
        for ring in sorted(panel.rings, key=partial(_drawing_order, areas)):
            colour = areas[ring.feature].colour if ring.feature in areas else NEIGHBOUR_COLOUR
            points = (ring.points * scale).ravel().tolist()
            pen.polygon(points, "white" if ring.is_hole else colour, border)
        for name, x, y in _labels(panel, areas):
            position = x * scale, y * scale
            pen.text(
                position, name, _TEXT_COLOUR, _font(), "mm", stroke_width=3, stroke_fill="white"
            )
        if panel.top:
            pen.rectangle((0, 0, part.width - 1, part.height - 1), outline=_FRAME_COLOUR)
        picture.paste(part, (panel.left * scale, panel.top * scale))
    file = io.BytesIO()
    picture.save(file, "PNG")
    return file.getvalue()


def _drawing_order(areas: Mapping[int, Area], ring: Ring) -> tuple[bool, int, bool]:
    """Neighbours first, then the largest, and a hole before the area that fills it."""
    return ring.feature in areas, -int(np.ptp(ring.points, axis=0).prod()), not ring.is_hole
