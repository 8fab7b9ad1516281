import pytest
from pytest import approx

from asphalt_batch.messages.errors import UsageError
from asphalt_batch.sheets import hot_mix
from asphalt_batch.sheets.liquid_asphalt import CUTBACK, EMULSION
from asphalt_batch.sheets.storage import ASPHALT_CLASS
from tests.support.in_memory import calculated, read
from tests.support.results import line, places
from tests.support.workbooks import table

CURE, SET = CUTBACK.by_key["cure"], EMULSION.by_key["set_type"]


@pytest.mark.parametrize(
    ("column", "choice", "texts"),
    [
        (ASPHALT_CLASS, "paving", "PG 64-22|PG58S-28|50/70|85/100|70/100|AC-20|VG-30|"
         "PMB 45/80-55|Bitumen 160/220|60-70 pen"),
        (ASPHALT_CLASS, "oxidized", "85/25|95/25|R 115/15|Type III|ASTM D312 Type IV"),
        (ASPHALT_CLASS, None, "MC-30|85/25 or 50/70|70/100 emulsion|bitumen"),
        (CURE, "MC", "MC-30 prime|MC 3000|M.C. 70|medium curing cutback"),
        (CURE, None, "RC-70 / MC-30|CRS-2|MC-30 emulsion"),
        (SET, "RS", "CRS-2P|HFRS-2|CRS-2 tack"),
        (hot_mix.FUEL, "oil", "No. 2 oil|#2 fuel oil|Heizöl"),
        (hot_mix.CONTROL, "fabric filter", "Bag house|Fabric filter (baghouse)"),
        (hot_mix.CONTROL, None, "no baghouse|cyclone"),
    ],
)  # fmt: skip
def test_grades_and_spellings(column, choice, texts):
    for text in texts.split("|"):
        assert column.choice_for(text) == choice, text


@pytest.mark.parametrize("grade", ["C60B3", "AE-P", "HFE-90", "?"])
def test_any_emulsion_grade_is_accepted(one_row, grade):
    result = one_row("Emulsion", {"Amount [t]": 10, "Grade": grade})
    assert result.total_kg["NMVOC"] == approx(1200)


def test_a_cutback_among_emulsions_is_an_error():
    (problem,) = read({"Emulsion": table({"Amount [t]": 10, "Grade": "MC-30"})}).problems
    assert (problem.severity, problem.code) == ("error", "choice-other-product")


@pytest.mark.parametrize("fuel", ["wood", "lignite", "węgiel"])
def test_another_fuel_takes_oils_factors_and_says_so(one_row, fuel):
    row = {"Amount [t]": 1000, "Plant type": "drum", "Fuel": fuel}
    assert one_row("Hot mix", row).total_kg["NMVOC"] == approx(15)
    result = one_row("Hot mix", row, guidebook="2006")
    assert line(result, "SO2").emission_kg == approx(28)
    assert "other fuel taken as oil" in line(result, "SO2").assumptions
    assert len(result.species) == 0


def local_factor(tmp_path, fuel):
    path = tmp_path / "factors.csv"
    header = "Source,Pollutant,Factor,Unit,Reference,Fuel"
    path.write_text(f"{header}\nhot mix,NMVOC,1,kg/t,x,{fuel}\n", "utf-8")
    return {"local_factors": path}


def test_a_local_factor_for_other_fuels_fits_only_them(tmp_path):
    rows = table({"Amount [t]": 10, "Fuel": "coal"}, {"Amount [t]": 1000, "Fuel": "oil"})
    result = calculated({"Hot mix": rows}, methods=local_factor(tmp_path, "other"))
    assert result.total_kg["NMVOC"] == approx(10 + 16)


@pytest.mark.parametrize("fuel", ["lignite", "węgiel"])
def test_a_local_factor_for_one_rare_fuel_never_serves_the_rest(tmp_path, fuel):
    rows = table({"Amount [t]": 10, "Fuel": "coal"})
    with pytest.raises(UsageError, match="other"):
        calculated({"Hot mix": rows}, methods=local_factor(tmp_path, fuel))


def test_a_question_mark_is_not_a_blank_control(one_row):
    assert places(one_row("Hot mix", {"Amount [t]": 10, "Control": "?"})) == ["Hot mix!D2"]
