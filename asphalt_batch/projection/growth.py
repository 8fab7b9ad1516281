"""The growth factor of each activity row in a projected year."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.common.arrays import Floats, group_rows
from asphalt_batch.common.frames import labels_of
from asphalt_batch.messages import Message, message
from asphalt_batch.projection.places import NO_FIT, ScenarioPlaces
from asphalt_batch.projection.scenarios import Growth, Scenarios


class _Specificity(NamedTuple):
    """How closely a Growth row fits. If two fill in as many cells, the fields decide in order."""

    names_scenario: bool
    place_fit: int
    names_source: bool

    def rank(self) -> tuple[int, ...]:
        return (sum(map(bool, self)), *self)

    def covers(self, other: "_Specificity") -> bool:
        """Whether it is at least as specific in every way."""
        return all(own >= others for own, others in zip(self, other, strict=True))


def growth_factors(
    parts: pd.DataFrame,
    scenarios: Scenarios,
    scenario: str,
    places: ScenarioPlaces,
    base_year: int,
    years: list[int],
) -> tuple[Floats, list[Message]]:
    """The factors, with a row for each part and a column for each year, and notes about them."""
    notes = []
    candidates = []
    for growth in scenarios.growth:
        if growth.year <= base_year:
            if (growth.year, growth.factor) != (base_year, 1):
                notes.append(_note("growth-not-after-base", growth, base_year=base_year))
        elif growth.scenario in ("", scenario):
            candidates.append((growth, places.keys(growth.regions)))

    keys = ["source", "region", "county"]
    group, first_rows = group_rows(*(labels_of(parts[key]) for key in keys))
    factors = np.ones((len(first_rows), len(years)))
    fitting = set()
    for case, (source, region, county) in enumerate(parts[keys].take(first_rows).to_numpy()):
        series = defaultdict(list)
        for growth, names in candidates:
            if (
                growth.source in ("", source)
                and (fit := places.fit(names, region, county)) > NO_FIT
            ):
                series[_Specificity(bool(growth.scenario), fit, bool(growth.source))].append(growth)
                fitting.add(growth)
        if not series:
            continue
        best = max(series, key=_Specificity.rank)
        points = {base_year: 1.0} | {growth.year: growth.factor for growth in series[best]}
        known_years = sorted(points)
        factors[case] = np.interp(years, known_years, [points[year] for year in known_years])
        notes += [
            _note("growth-rows-overlap", series[best][0], other=rows[0].cell or "another row")
            for specificity, rows in series.items()
            if not best.covers(specificity)
        ]
    unused = [growth for growth, _ in candidates if growth not in fitting]
    notes += [_note("growth-matches-nothing", growth, base_year=base_year) for growth in unused]
    return factors[group], notes


def _note(name: str, growth: Growth, **values: object) -> Message:
    return message(name, year=growth.year, **values).at(growth.sheet, growth.cell)
