"""Reading a GeoJSON file, and finding the outline that a name or code stands for."""

from __future__ import annotations

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Floats
from asphalt_batch.common.text import region_key
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError

# A property that most features share with another one, such as their state, names groups of them.
# In any other property, a repeated name is a coincidence, as with the many Washington counties.
_SHARED_BY_GROUPS = 2 / 3


class Ring(NamedTuple):
    """A closed line of (x, y) points. `feature` is a position among the file's areas."""

    feature: int
    points: Floats
    is_hole: bool


class PlaceNames(NamedTuple):
    """What a place may be called in the file, and what its region may be called."""

    own: Sequence[str]
    region: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Outlines:
    """The areas of a map file."""

    rings: list[Ring]
    # For each ring: its least x and y, and its greatest x and y.
    boxes: Floats
    in_degrees: bool
    # For each property, the features that have each value.
    features_by_value: dict[str, dict[str, set[int]]]
    group_properties: set[str]
    # The property "name" of each feature that has one.
    names: dict[int, str]

    def match(self, places: Sequence[PlaceNames]) -> list[set[int] | None]:
        """The features of each place: an empty set if it has none, and None if it is ambiguous."""
        keys = [[value_key(name) for name in place.own] for place in places]
        all_keys = {key for place_keys in keys for key in place_keys}
        # A code such as 12 can be in several properties. The one that knows most places decides.
        properties = sorted(
            self.features_by_value,
            key=lambda name: -len(all_keys & self.features_by_value[name].keys()),
        )
        matches = [
            self._features_of(place_keys, place.region, properties)
            for place_keys, place in zip(keys, places, strict=True)
        ]
        claims = Counter(feature for features in matches for feature in features or ())
        return [
            None if any(claims[feature] > 1 for feature in features or ()) else features
            for features in matches
        ]

    def _features_of(
        self, keys: list[str], region_names: Sequence[str], properties: list[str]
    ) -> set[int] | None:
        is_ambiguous = False
        for name in properties:
            for key in keys:
                features = self.features_by_value[name].get(key, set())
                if len(features) > 1 and region_names:
                    features = features & self._features_named(region_names) or features
                    if len(features) > 1:
                        is_ambiguous = True
                        continue
                if len(features) == 1 or (features and name in self.group_properties):
                    return features
                is_ambiguous |= bool(features)
        return None if is_ambiguous else set()

    def _features_named(self, names: Sequence[str]) -> set[int]:
        return {
            feature
            for by_value in self.features_by_value.values()
            for name in names
            for feature in by_value.get(value_key(name), ())
        }


def value_key(value: object) -> str:
    """What identifies a name or code. Excel and GIS programs both drop a code's leading zeros."""
    key = region_key(str(int(value) if isinstance(value, float) and value.is_integer() else value))
    return key.lstrip("0") or "0" if key.isdecimal() else key


def read_outlines(path: Path) -> Outlines:
    """Read a GeoJSON file, once while it stays the same. Raises UsageError if it cannot be used."""
    try:
        status = path.stat()
        return _read(path, status.st_mtime_ns, status.st_size)
    except OSError as error:
        raise UsageError(message("map-unusable", path=path, reason=error.strerror)) from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise UsageError(message("map-unusable.not-geojson", path=path)) from None


@lru_cache(maxsize=1)
def _read(path: Path, _modified: int, _size: int) -> Outlines:
    content = json.loads(path.read_bytes())
    rings: list[Ring] = []
    features_by_value: dict[str, dict[str, set[int]]] = defaultdict(lambda: defaultdict(set))
    number_by_properties: dict[str, int] = {}
    names: dict[int, str] = {}
    for feature in [content] if content["type"] == "Feature" else content["features"]:
        lines = list(_lines_of(feature.get("geometry")))
        if not lines:
            continue
        properties = {"feature id": feature.get("id"), **(feature.get("properties") or {})}
        # Features with the same properties are parts of one area, such as its islands.
        number = number_by_properties.setdefault(repr(properties), len(number_by_properties))
        rings += [Ring(number, points, is_hole) for points, is_hole in lines]
        for name, value in properties.items():
            if isinstance(value, str | int | float) and value != "":
                features_by_value[name][value_key(value)].add(number)
                if name.casefold() == "name":
                    names[number] = str(value)
    if not rings or not features_by_value:
        raise UsageError(message("map-unusable.no-areas", path=path))
    points = np.concatenate([ring.points for ring in rings])
    if not np.isfinite(points).all():
        raise ValueError("A coordinate is not a number.")
    in_degrees = bool((np.abs(points).max(axis=0) <= (360, 90.01)).all())
    if in_degrees:
        _join_across_date_line(rings, points[:, 0])
    boxes = np.array([(*ring.points.min(axis=0), *ring.points.max(axis=0)) for ring in rings])
    group_properties = {
        name
        for name, by_value in features_by_value.items()
        if sum(len(group) for group in by_value.values() if len(group) > 1)
        >= _SHARED_BY_GROUPS * sum(map(len, by_value.values()))
    }
    return Outlines(rings, boxes, in_degrees, dict(features_by_value), group_properties, names)


def _lines_of(geometry: Any) -> Iterator[tuple[Floats, bool]]:
    """Each ring of a geometry's polygons, and whether it is a hole. Points and lines have none."""
    kind = geometry["type"] if geometry else ""
    if kind == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _lines_of(part)
    elif kind in ("Polygon", "MultiPolygon"):
        coordinates = geometry["coordinates"]
        for polygon in [coordinates] if kind == "Polygon" else coordinates:
            for position, ring in enumerate(polygon):
                if len(ring) >= 3:
                    yield np.array(ring, float)[:, [0, 1]], position > 0


def _join_across_date_line(rings: list[Ring], longitudes: Floats) -> None:
    """Cut the globe where it is emptiest, so that Alaska or Fiji is in one piece."""
    degrees = np.unique(np.floor(longitudes))
    gaps = np.diff(degrees)
    if len(gaps) and gaps.max() > max(degrees[0] + 360 - degrees[-1], 30):
        cut = degrees[gaps.argmax() + 1]
        for ring in rings:
            ring.points[ring.points[:, 0] < cut, 0] += 360
