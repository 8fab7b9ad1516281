"""A facility's own local factors, and its yearly statement."""

import pytest
from pytest import approx

import asphalt_batch
from asphalt_batch import Settings, UsageError
from asphalt_batch.common.periods import months_between
from asphalt_batch.exports.facility import statement_of
from asphalt_batch.exports.request import select_years
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.reporting.content.document import Table
from asphalt_batch.reporting.content.limits import table_of_uses, uses_of
from asphalt_batch.reporting.web.cells import rows_of
from tests.support.in_memory import inventory_of
from tests.support.workbooks import table, values_of, write
from tests.support.workspaces import drop

KG_PER_LB = 0.45359237
PLANT = {
    "Facility": "Ridge", "Amount [short ton]": 1000, "Plant type": "drum", "Fuel": "gas",
    "Control": "fabric filter",
}  # fmt: skip
TANK = {
    "Facility": "Ridge", "Asphalt class": "paving", "Throughput [t]": 500, "Temperature [°C]": 160
}  # fmt: skip
RIDGE = {"region": "North", "name": "Ridge", "other_names": ["Old Ridge"]}
US = {"methods": {"guidebook": "ap-42"}, "report": {"mass_unit": "lb"}}
# AP-42 11.1 for a gas-fired drum plant, in lb of VOC for 1,000 short tons.
STACK, SILO, LOAD_OUT, YARD = 32, 12, 3.9, 1
HIGHEST = "How close the facility came to each limit"
OUTSIDE_STACK = SILO + LOAD_OUT + YARD


@pytest.fixture
def with_factors(tmp_path):
    def methods(*rows, **others):
        test = {
            "Source": "hot_mix", "Pollutant": "VOC", "Factor": 0.02, "Unit": "lb/short ton",
            "Reference": "Test", "Region": "", "Facility": "Ridge", "Covers": "stack",
        }  # fmt: skip
        rows = [test | row for row in rows]
        headers = list(dict.fromkeys(header for row in rows for header in row))
        lines = [headers, *([str(row.get(header, "")) for header in headers] for row in rows)]
        path = tmp_path / "factors.csv"
        path.write_text("\n".join(map(",".join, lines)))
        return {"guidebook": "ap-42", "local_factors": path} | others

    return methods


def plants(*rows, **settings):
    return inventory_of({"Hot mix": table(*(PLANT | row for row in rows))}, **settings)


def voc_lb(inventory):
    return (inventory.kg.NMVOC / KG_PER_LB).tolist()


def statement(inventory, facility="Ridge", region=""):
    return statement_of(inventory, select_years(inventory, [2026]).inventory, facility, region)


def tables(inventory):
    blocks = [block for part in statement(inventory).document().sections for block in part.blocks]
    return {block.title: block for block in blocks if isinstance(block, Table)}


def test_a_stack_test_replaces_the_stack_of_its_own_facility(with_factors):
    inventory = plants({}, {"Facility": "Vale"}, methods=with_factors({}))
    assert voc_lb(inventory) == approx([20 + OUTSIDE_STACK, STACK + OUTSIDE_STACK])
    lines = statement(inventory).lines.query("pollutant == 'NMVOC'").set_index("process")
    assert (lines.kg / KG_PER_LB).to_dict() == approx(
        {"Dryer stack": 20, "Silo filling": SILO, "Load-out": LOAD_OUT, "Yard": YARD}
    )
    assert lines.reference["Dryer stack"] == "local: Test"


@pytest.mark.parametrize(("covers", "is_warned"), [("", True), ("whole plant", False)])
def test_a_factor_for_the_whole_plant_replaces_every_stage(with_factors, covers, is_warned):
    inventory = plants({}, methods=with_factors({"Covers": covers}))
    assert voc_lb(inventory) == approx([20])
    assert any("whole plant" in str(warning) for warning in inventory.ranked_warnings) == is_warned


def test_a_stack_test_does_not_replace_epas_paving_voc(with_factors):
    inventory = plants({"Binder content": 5}, methods=with_factors({}, paving_voc="epa-2018"))
    assert voc_lb(inventory) == approx([50 * (8.04 + 2.01)], rel=1e-3)
    assert any("stack test" in str(warning) for warning in inventory.ranked_warnings)


def test_a_facilitys_factor_beats_one_with_more_conditions(with_factors):
    general = {"Facility": "", "Factor": 1, "Region": "North", "Fuel": "gas", "Plant type": "drum"}
    inventory = plants({}, {"Facility": "Vale"}, methods=with_factors({}, general))
    assert voc_lb(inventory) == approx([20 + OUTSIDE_STACK, 1000 + OUTSIDE_STACK])


def test_a_factor_follows_other_names_and_stays_in_its_region(with_factors):
    inventory = plants(
        {},
        {"Region": "South"},
        methods=with_factors({"Facility": "old ridge"}),
        inventory={"facilities": [RIDGE]},
    )
    assert voc_lb(inventory) == approx([20 + OUTSIDE_STACK, STACK + OUTSIDE_STACK])
    assert inventory.of_region("South").local.factors == ()


def test_a_factor_with_no_region_is_shown_only_where_its_facility_is(with_factors):
    inventory = plants({}, {"Region": "South", "Facility": "Vale"}, methods=with_factors({}))
    assert [len(inventory.of_region(name).local.factors) for name in ("North", "South")] == [1, 0]


def test_a_name_in_two_regions_needs_its_region(with_factors):
    with pytest.raises(UsageError, match="Fill in Region"):
        plants({}, {"Region": "South"}, methods=with_factors({}))
    with pytest.raises(UsageError, match="--region with North or South"):
        statement(plants({}, {"Region": "South"}))
    assert statement(plants({}, {"Region": "South"}), region="south").region == "South"


def test_a_stack_factor_per_binder_is_refused(with_factors):
    with pytest.raises(UsageError, match=r"H2.*per mass of mix"):
        plants({}, methods=with_factors({"Per": "binder"}))


def test_a_table_with_no_facility_keeps_the_keys_that_its_digest_is_made_of(with_factors):
    settings = Settings(methods=with_factors({"Facility": "", "Covers": ""}))
    (local,) = load_local_table(settings).factors
    assert list(dict(local.factor.keys)) == [
        "source", "region", "plant", "fuel", "control", "years", "pollutant"
    ]  # fmt: skip


@pytest.mark.parametrize("guidebook", ["2016", "2006", "ap-42"])
def test_the_lines_add_up_to_the_emissions(guidebook):
    sheets = {
        "Hot mix": table(PLANT, PLANT | {"Period": "2026-Q2", "Control efficiency": 99}),
        "Tanks": table(TANK | {"Tank": "1"}, TANK | {"Tank": "2", "Control": "fibre bed"}),
        "Loading": table(TANK),
    }
    inventory = inventory_of(sheets, methods={"guidebook": guidebook}, report=US["report"])
    made = statement(inventory)
    assert made.lines.groupby("pollutant").kg.sum(min_count=1).dropna().to_dict() == approx(
        inventory.total_kg
    )
    assert {"Tank 1", "Tank 2", "Loading"} < set(made.lines.process)
    shown = made.calculation.dropna(subset="Emission [lb]")
    product = shown.Activity * shown["Factor [lb/unit]"] * (1 - shown["Removed [%]"] / 100)
    assert product.tolist() == approx(shown["Emission [lb]"].tolist())


def test_limits_look_back_into_the_year_before_and_a_missing_month_is_not_within():
    periods = [f"{year}-{month:02}" for year in (2025, 2026) for month in range(1, 13)]
    periods.remove("2026-07")
    limit = {"region": "North", "facility": "Ridge", "source": "hot_mix", "unit": "short ton"}
    limits = [limit | {"amount": 24_000}, limit | {"facility": "Vale", "amount": 1}]
    inventory = plants(*({"Period": p} for p in periods), inventory={"limits": limits}, **US)
    shown = tables(inventory)
    used = shown["Hot mix throughput in 12 months: at most 24,000 short ton"].cells
    assert used["Used [%]"].tolist() == approx([50] * 6 + [1100 / 24] * 6)
    highest = shown[HIGHEST]
    assert highest.cells.State.tolist() == ["incomplete in 2026-07 to 2026-12"]
    assert "2026-07 to 2026-12, because a figure that it needs is missing" in highest.note
    assert [alert.code for alert in statement(inventory).alerts] == ["statement-months-missing"]


def limited(short_tons, **limit):
    """A plant with these amounts by month, and a limit on its throughput."""
    limit |= {"region": "North", "facility": "Ridge", "source": "hot_mix", "unit": "short ton"}
    rows = ({"Period": month, "Amount [short ton]": tons} for month, tons in short_tons.items())
    return plants(*rows, inventory={"limits": [limit]}, **US)


def test_a_complete_highest_figure_is_not_marked_and_the_earliest_is_taken():
    months = months_between("2025-05", "2026-12")
    amounts = {month: 15_000 + 1000 * (month[5:] == "04") for month in months}
    inventory = limited(amounts, amount=200_000)
    highest = tables(inventory)[HIGHEST]
    assert set(statement(inventory).usage.query("complete").share) == {0.905}
    assert (highest.cells["Highest in"][0], highest.marks.Highest[0]) == ("April 2026", "")
    assert "2026-01 to 2026-03, because the figures start in May 2025" in highest.note
    assert [alert.code for alert in statement(inventory).alerts] == ["statement-limit-near"]


@pytest.mark.parametrize(
    ("august", "when"), [(90, "in July 2026"), (101, "in 2 months, first in July 2026")]
)
def test_an_exceeded_limit_is_still_told_when_it_is_kept_again(august, when):
    amounts = {"2026-06": 90, "2026-07": 103, "2026-08": august, "2026-09": 6}
    inventory = limited(
        dict.fromkeys(months_between("2026-01", "2026-12"), 6) | amounts, amount=100, months=1
    )
    made = statement(inventory)
    assert made.alerts[0].found.endswith(f"was exceeded {when}.")
    uses = table_of_uses(uses_of(made.usage, inventory.settings))
    assert uses.cells.State[0] == f"within now; exceeded {when}"
    by_month = rows_of(tables(inventory)["Hot mix throughput in a month: at most 100 short ton"])
    assert len({row[-1].colour for row in by_month[5:8]}) == 3


def test_a_tank_shows_its_inputs_and_assumptions_and_no_line_for_idle_months():
    sized = TANK | {"Tank": "1", "Diameter [ft]": 30, "Height [ft]": 40}
    sized |= {"Temperature swing [°F]": 18}
    idle = sized | {"Period": "2026-04", "Throughput [t]": 0, "Temperature [°C]": 150}
    sheets = {"Tanks": table(sized, idle, TANK | {"Tank": "2"}), "Loading": table(TANK)}
    inventory = inventory_of(sheets, **US)
    shown, made = tables(inventory), statement(inventory)
    assert shown["Inputs of Tank 1"].cells["Temperature [°F]"].tolist() == ["320", "302"]
    assert (
        "Diameter [ft]: 30. Height [ft]: 40. Temperature swing [°F]: 18."
        in shown["Inputs of Tank 1"].note
    )
    assert "Temperature [°F]: 320." in shown["Inputs of Loading"].note
    assert not made.lines.duplicated(["process", "pollutant"]).any()
    assumptions = made.document().sections[-1].blocks[0]
    assert "'Tank 2: No tank size" in str(assumptions)


def test_a_facility_with_only_notation_keys_gets_a_statement():
    assert "Throughput" in tables(plants({"Amount [short ton]": "NE"}, **US))


@pytest.mark.parametrize(
    ("facility", "region", "remedy"),
    [("", "", "--facility with Ridge"), ("Rige", "", "use Ridge"), ("Ridge", "East", "use North")],
)
def test_a_wrong_name_says_what_to_use(facility, region, remedy):
    with pytest.raises(UsageError, match=remedy):
        statement(plants({}), facility, region)


def test_both_files_and_explain_use_the_stack_test(tmp_path, with_factors):
    rows = table(PLANT | {"Facility": "Old Ridge"}, PLANT | {"Facility": "Vale"})
    workbook = write(tmp_path / "a.xlsx", {"Hot mix": rows})
    methods = with_factors({}, {"Facility": "Rigde"})
    settings = Settings(methods=methods, inventory={"facilities": [RIDGE]})
    for name in ("s.html", "s.xlsx"):
        exported = asphalt_batch.export(
            "facility", workbook, 2026, tmp_path / name, settings=settings, facility="old ridge"
        )
        assert "local-factor-unused" in [note.code for note in exported.notes]
    page = (tmp_path / "s.html").read_text("utf-8")
    assert all(text in page for text in ("local: Test", "haul roads", "Total HAP", "Benzene"))
    assert "Vale" not in page
    assert "local: Test" in str(values_of(tmp_path / "s.xlsx", "Calculation"))
    assert "local: Test" in asphalt_batch.explain(workbook, "Hot mix", 2, settings=settings)


def test_a_terminals_statement_comes_from_a_workspace_and_from_an_edition(workspace, tmp_path):
    drop(workspace, "a.xlsx", {"Tanks": table(TANK | {"Tank": "T-7"}), "Loading": table(TANK)})
    workspace.refresh("2026-03")
    for edition in (None, "2026-03"):
        path = tmp_path / "s.html"
        workspace.export("facility", 2026, path, edition=edition, facility="Ridge")
        page = path.read_text("utf-8")
        assert all(text in page for text in ("Tank T-7", "does not mean zero", "are missing"))
