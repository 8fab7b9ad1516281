import pytest
from pytest import approx

from asphalt_batch import UsageError
from tests.support.in_memory import calculated
from tests.support.results import column

THEIRS = {
    "Mischgut": [["Kreis", "Zeitraum", "Menge", "Anlage"], ["Süd", "2026-03", 1000, "Trommel"]]
}
LAYOUT = {
    "sheet": "Mischgut",
    "read_as": "Hot mix",
    "columns": {
        "Kreis": "Region", "Zeitraum": "Period", "Menge": "Amount [t]", "Anlage": "Plant type"
    },
    "choices": {"Trommel": "drum"},
}  # fmt: skip


def test_a_layout_maps_sheet_headers_words_and_unit():
    result = calculated(THEIRS, input={"layouts": [LAYOUT]})
    assert (result.total_kg["NMVOC"], column(result, "region")) == (approx(15), ["Süd"])


def test_a_layout_in_another_script_can_supply_the_region():
    layout = {
        "sheet": "合材",
        "read_as": "Hot mix",
        "region": "東京",
        "columns": {"年月": "Period", "数量": "Amount [kg]"},
    }
    result = calculated(
        {"合材": [["年月", "数量"], ["2026年3月", 500]]}, input={"layouts": [layout]}
    )
    assert (column(result, "region"), column(result, "activity")) == (["東京"], [0.5])


def test_a_layout_never_overrules_a_unit_that_is_stated():
    rows = [["Kreis", "Zeitraum", "Menge [kg]"], ["Süd", 2026, 1000]]
    assert column(calculated({"Mischgut": rows}, input={"layouts": [LAYOUT]}), "activity") == [1]


def test_a_layout_that_names_no_column_of_ours_is_refused(compute):
    with pytest.raises(UsageError, match=r"Menge.*Heaps") as refusal:
        compute(THEIRS, input={"layouts": [LAYOUT | {"columns": {"Menge": "Heaps"}}]})
    assert refusal.value.code == "layout-invalid"
