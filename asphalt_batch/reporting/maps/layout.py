"""Where each outline goes in the picture: a main panel, and small ones for far-away parts."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints
from asphalt_batch.reporting.maps.outlines import Outlines, Ring

# In the picture's own units. Points are rounded to whole units, which keeps a large map small.
WIDTH, _MAIN_HEIGHT, _INSET_HEIGHT, _MARGIN = 540, 300, 70, 6
# Land that is further than this from the rest gets a panel of its own.
_FAR_DEGREES = 4
_MOST_INSETS = 8


class Panel(NamedTuple):
    """A part of the picture. Its rings have whole numbers from its top left corner."""

    left: int
    top: int
    width: int
    height: int
    # The largest first, so that a small area is never hidden.
    rings: list[Ring]


def panels_of(outlines: Outlines, shown: Collection[int], with_neighbours: bool) -> list[Panel]:
    """Lay the `shown` features out as large as they fit. The main panel comes first."""
    features = np.array([ring.feature for ring in outlines.rings])
    is_shown = np.isin(features, list(shown))
    drawn = np.flatnonzero(is_shown | with_neighbours)
    groups = _far_apart(outlines.boxes, drawn) if outlines.in_degrees else [drawn]
    # An outlying island of an area that is drawn elsewhere is not worth a panel.
    by_size = drawn[np.argsort(_sizes(outlines.boxes[drawn]), kind="stable")]
    largest_rings = dict(zip(features[by_size].tolist(), by_size.tolist(), strict=True))
    is_wanted = np.zeros(len(features), bool)
    is_wanted[[largest_rings[feature] for feature in shown]] = True
    groups = [group for group in groups if is_wanted[group].any()]
    groups.sort(key=lambda group: (-is_wanted[group].sum(), -_sizes(outlines.boxes[group]).sum()))
    if len(groups) > 1 + _MOST_INSETS:
        groups = [drawn]
    main, *insets = groups
    panels = [_panel(outlines, main, main[is_shown[main]], WIDTH, _MAIN_HEIGHT)]
    left = 0
    for group in insets:
        width = min(WIDTH // len(insets), 2 * _INSET_HEIGHT) - _MARGIN
        inset = _panel(outlines, group, group[is_shown[group]], width, _INSET_HEIGHT)
        panels.append(inset._replace(left=left, top=panels[0].height))
        left += inset.width + _MARGIN
    return panels


def _sizes(boxes: Floats) -> Floats:
    return (boxes[:, 2:] - boxes[:, :2]).prod(axis=1)


def _far_apart(boxes: Floats, rings: Ints) -> list[Ints]:
    """Split the rings wherever a wide, empty band runs between them."""
    for axis in (0, 1):
        in_order = rings[np.argsort(boxes[rings, axis])]
        reached = np.maximum.accumulate(boxes[in_order, axis + 2])
        cuts = np.flatnonzero(boxes[in_order[1:], axis] - reached[:-1] > _FAR_DEGREES) + 1
        if len(cuts):
            return [group for part in np.split(in_order, cuts) for group in _far_apart(boxes, part)]
    return [rings]


def _panel(outlines: Outlines, rings: Ints, in_focus: Ints, width: int, most_height: int) -> Panel:
    """Zoom to the rings `in_focus`, and keep those of `rings` that can then be seen."""
    boxes = outlines.boxes
    low, high = boxes[in_focus, :2].min(axis=0), boxes[in_focus, 2:].max(axis=0)
    centre = (low + high) / 2
    # A degree of longitude is shorter away from the equator.
    stretch = np.array([np.cos(np.radians(centre[1])) if outlines.in_degrees else 1, 1])
    extent = np.maximum((high - low) * stretch, 1e-9)
    zoom = ((np.array([width, most_height]) - 2 * _MARGIN) / extent).min()
    size = np.array([width, round(extent[1] * zoom) + 2 * _MARGIN])
    reach = size / 2 / (zoom * stretch)
    is_seen = (boxes[rings, :2] < centre + reach) & (boxes[rings, 2:] > centre - reach)
    seen = rings[is_seen.all(axis=1)]
    scale = zoom * stretch * (1, -1)
    placed = []
    for position in seen[np.argsort(-_sizes(boxes[seen]), kind="stable")]:
        ring = outlines.rings[position]
        points = np.rint((ring.points - centre) * scale + size / 2).astype(int)
        placed.append(ring._replace(points=_corners(points)))
    return Panel(0, 0, width, int(size[1]), placed)


def _corners(points: Ints) -> Ints:
    """A ring without the points that repeat or lie on a straight line. A speck becomes a dot."""
    kept: list[tuple[int, int]] = []
    for x, y in points.tolist():
        if len(kept) > 1:
            (x0, y0), (x1, y1) = kept[-2:]
            # A corner that cuts off half a square unit cannot be seen.
            if abs((x1 - x0) * (y - y1) - (y1 - y0) * (x - x1)) <= 1:
                kept.pop()
        if not kept or kept[-1] != (x, y):
            kept.append((x, y))
    if len(kept) > 1 and kept[0] == kept[-1]:
        kept.pop()
    return (
        np.array(kept) if len(kept) >= 3 else points[0] + np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    )
