import pytest
from pytest import approx

from asphalt_batch import factors


def species(one_row, plant, fuel, control="fabric filter", **methods):
    row = {"Amount [t]": 1, "Plant type": plant, "Fuel": fuel, "Control": control}
    return one_row("Hot mix", row, **methods).species.set_index("species")


@pytest.mark.parametrize(
    ("plant", "fuel", "printed", "difference"),
    [
        pytest.param("batch", "gas", 0.0150, 0, id="table_4_gas"),
        pytest.param("batch", "oil", 0.00391, 0, id="table_4_oil"),
        # The printed totals add the scrubber's formaldehyde to the general factor that it replaces.
        pytest.param("drum", "gas", 0.104, 0.00079, id="table_5_gas"),
        pytest.param("drum", "oil", 0.0136, 0.00026, id="table_5_oil"),
    ],
)
def test_2006_printed_totals(one_row, plant, fuel, printed, difference):
    total = species(one_row, plant, fuel).emission_kg.sum() + difference
    # Table 5's oil-fired rows, each rounded to two figures, come to 0.0137.
    assert total == approx(printed, rel=0.01 if (plant, fuel) == ("drum", "oil") else 0.001)


def test_2006_errata(one_row):
    batch, drum = (species(one_row, plant, "gas") for plant in ("batch", "drum"))
    slipped = ["2-Methylnaphthalene", "Acenaphthene", "Acenaphthylene", "Acetaldehyde", "Acetone"]
    assert batch.emission_kg[slipped].tolist() == [3.8e-5, 6.2e-7, 4.3e-7, 3.2e-4, 3.2e-3]
    displaced = [*slipped[:2], "Anthracene", "Benzene", "Benzo(a)anthracene"]
    assert drum.emission_kg[displaced].tolist() == [3.7e-5, 6.4e-7, 1e-7, 6e-4, 1e-7]
    assert drum.notation["Acenaphthylene"] == "NE"


def test_a_drum_with_a_scrubber_has_its_own_formaldehyde_and_flagged_pom(one_row):
    scrubbed = species(one_row, "drum", "gas", "scrubber")
    assert scrubbed.emission_kg["Formaldehyde"] == 0.00079
    assert "fabric filter" in scrubbed.note["Naphthalene"]
    assert set(species(one_row, "drum", "gas").note) == {""}


def test_species_need_plant_and_fuel_except_under_2006(one_row):
    assert species(one_row, "drum", None).empty
    assumed = species(one_row, None, None, guidebook="2006")
    assert assumed.equals(species(one_row, "batch", "oil"))


def test_cas_numbers_pass_their_check_digit():
    numbers = [row["cas"] for row in factors.read_csv("compounds").to_dict("records") if row["cas"]]
    assert len(set(numbers)) == len(numbers) > 30
    for number in numbers:
        check, *digits = map(int, reversed(number.replace("-", "")))
        assert sum(place * digit for place, digit in enumerate(digits, 1)) % 10 == check, number
