"""The check for settings that another setting leaves with nothing to do."""

import json
from collections.abc import Iterator

from asphalt_batch.analysis.review import Review
from asphalt_batch.messages import Message, message
from asphalt_batch.settings import MethodSettings
from asphalt_batch.sources.epa_paving import EPA
from asphalt_batch.sources.hot_mix import goes_by_fuel


def _overruled(methods: MethodSettings) -> dict[str, tuple[str, ...]]:
    """For each setting that these methods do not use, the settings that are the reason."""
    reasons: dict[str, tuple[str, ...]] = {}
    if methods.paving_voc == EPA:
        reasons["emulsion_voc_limit"] = reasons["cutback_method"] = ("paving_voc",)
    if methods.roofing_voc == EPA:
        reasons["roofing_factor"] = ("roofing_voc",)
    if goes_by_fuel(methods.guidebook):  # Such an edition has its own factors for the dryer.
        reasons["dryer_combustion"] = ("guidebook",)
    if not methods.plant_emissions:
        reasons["dryer_combustion"] = ("plant_emissions",)
        if methods.paving_voc == EPA:
            reasons["guidebook"] = ("paving_voc", "plant_emissions")
    return reasons


def unused_settings(review: Review) -> Iterator[Message]:
    """Warn of each setting that differs from its default, but that the methods do not use."""
    methods = review.inventory.settings.methods

    def as_typed(name: str) -> str:
        return f"{name} = {json.dumps(getattr(methods, name))}"

    for name, reasons in _overruled(methods).items():
        if getattr(methods, name) != MethodSettings.model_fields[name].default:
            yield message(
                "setting-unused.guidebook" if name == "guidebook" else "setting-unused",
                setting=as_typed(name),
                name=name,
                reasons=" and ".join(map(as_typed, reasons)),
            )
