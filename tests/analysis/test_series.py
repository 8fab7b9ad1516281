"""Consistency over the years, and filling gaps."""

import pytest
from pytest import approx

import asphalt_batch
from tests.support.in_memory import computed
from tests.support.results import messages, places
from tests.support.workbooks import hot_mix, table, write
from tests.support.workspaces import drop, workspace_at

GAPPED = hot_mix(("North", 2018, 1000), ("North", 2021, 1600))
FILL = {"fill": "interpolate"}


def nmvoc(result, name="activity_t"):
    return result.annual.query("pollutant == 'NMVOC'").set_index("year")[name].to_dict()


def test_a_missing_year_is_named_and_not_filled():
    result = computed(GAPPED)
    (warning,) = result.findings.query("code == 'series-year-missing'").itertuples()
    assert (warning.region, "2019, 2020" in warning.message) == ("North", True)
    assert list(nmvoc(result)) == ["2018", "2021"]


def test_a_blank_year_across_is_named_by_its_cell(compute):
    rows = [["Region", "Unit", 2019, 2020, 2021], ["North", "t", 310, None, 470]]
    assert "Hot mix!D2" in places(compute({"Hot mix": rows}), "warning")


def test_a_step_names_what_is_behind_it():
    rows = [
        {"Period": year, "Amount [t]": tonnes, "Plant type": "batch", "Control": control}
        for year, tonnes, control in (
            (2019, 900, None),
            (2020, 950, "scrubber"),
            (2021, 2900, "scrubber"),
        )
    ]
    text = messages(computed({"Hot mix": table(*rows)}), "warning")
    assert "from 15.0 kg/t in 2019 to 0.0600 kg/t in 2020" in text
    assert "control changed from blank to scrubber" in text
    assert "from 950 t in 2020 to 2,900 t in 2021" in text


def test_regions_of_very_different_size_are_no_jump():
    sizes = {"A": 41_000, "B": 52_300, "C": 38_700, "D": 61_100, "Vermont": 410}
    assert "jump" not in set(
        computed(hot_mix(*((r, 2018, t) for r, t in sizes.items()))).findings.check
    )


def test_interpolating_and_carrying():
    result = computed(GAPPED, series=FILL | {"carry_years": 1})
    amounts = dict(
        zip(map(str, range(2017, 2023)), (1000, 1000, 1200, 1400, 1600, 1600), strict=True)
    )
    assert nmvoc(result) == approx(amounts)
    assert list(nmvoc(result, "filled_kg").values()) == approx([16, 0, 19.2, 22.4, 0, 25.6])
    assert set(result.coverage.query("month == '2019-05'").state) == {"filled"}
    assert "series-year-missing" not in set(result.findings.code)


def test_a_part_of_a_year_anchors_nothing():
    sheets = hot_mix(("North", 2018, 1000), ("North", "2020-03", 90))
    assert list(nmvoc(computed(sheets, series=FILL))) == ["2018", "2020"]


def test_explain_and_the_page_show_what_was_filled(tmp_path):
    path, settings = write(tmp_path / "a.xlsx", GAPPED), asphalt_batch.Settings(series=FILL)
    text = asphalt_batch.explain(path, "Hot mix", 2, settings=settings)
    assert all(
        words in text for words in ("North, 2019", "activity interpolated", "weight = 0.6666667")
    )
    page = (
        asphalt_batch.run(path, tmp_path, settings=settings)
        .files["summary.html"]
        .read_text("utf-8")
    )
    assert all(words in page for words in ("Gaps were filled", "0.0192<sup>†"))


def test_local_factors_between_their_years(tmp_path):
    path = tmp_path / "factors.csv"
    path.write_text(
        "Source,Pollutant,Factor,Unit,Reference,Years\nhot_mix,NMVOC,1,kg/t,A,2018\nhot_mix,NMVOC,4,kg/t,B,2021\n"
    )
    result = computed(hot_mix(("North", 2019, 10)), methods={"local_factors": path}, series=FILL)
    assert nmvoc(result, "emission_kg") == nmvoc(result, "filled_kg") == approx({"2019": 20})


@pytest.mark.parametrize(("real", "expected"), [((), 240), ([("South", "2026-03", 205)], 205)])
def test_a_late_month_follows_the_others_until_it_comes(tmp_path, real, expected):
    workspace = workspace_at(tmp_path, "[series]\nlate_months = true")
    drop(
        workspace,
        "a.xlsx",
        hot_mix(("North", "2025-03", 1000), ("South", "2025-03", 200), ("North", "2026-03", 1200)),
    )
    workspace.refresh("2026-03")
    if real:
        drop(workspace, "b.xlsx", hot_mix(*real))
    assert workspace.refresh("2026-03").ok
    south = workspace.compute(2026).emissions.query("region == 'South' and pollutant == 'NMVOC'")
    assert south.activity.tolist() == approx([expected])
    assert workspace.verify().ok


def test_a_year_is_published_and_a_new_factor_lists_every_year(tmp_path):
    workspace = workspace_at(tmp_path, '[report]\nmass_unit = "kg"')
    drop(
        workspace,
        "a.xlsx",
        hot_mix(("North", 2019, 1000), ("North", 2020, 1130), ("North", 2021, 1600)),
    )
    edition = workspace.refresh("2021").edition
    page = (edition.path / "summary.html").read_text("utf-8")
    assert (edition.name, "against 2019" in page, "December" in page) == (
        "inventory-2021",
        True,
        False,
    )
    (tmp_path / "f.csv").write_text(
        "Source,Pollutant,Factor,Unit,Reference\nhot_mix,NMVOC,20,g/t,A\n"
    )
    with (tmp_path / "asphalt-batch.toml").open("a") as file:
        file.write('\n[methods]\nlocal_factors = "f.csv"')
    refreshed = workspace.refresh("2021")
    assert refreshed.edition.name == "inventory-2021-rev2"
    assert [line[line.index("20") :] for line in refreshed.notices if "new method" in line] == [
        "2019: NMVOC goes from 16.0 to 20.0 kg.", "2020: NMVOC goes from 18.1 to 22.6 kg."
    ]  # fmt: skip
    assert workspace.verify("2021").ok


def test_a_year_that_has_not_ended_is_not_missing():
    rows = ("North", 2024, 900), ("North", 2025, 910), ("South", "2026-03", 80)
    assert "series-year-missing" not in set(computed(hot_mix(*rows)).findings.code)


def test_half_a_year_says_what_it_is_compared_with(tmp_path):
    rows = ("North", 2024, 366_000), ("North", "2025-Q1", 90_000), ("North", "2025-Q2", 91_000)
    asphalt_batch.run(write(tmp_path / "a.xlsx", hot_mix(*rows)), tmp_path)
    # 182 days of 1,000 t, at 16 g a tonne.
    comparison = "against January to June 2024: NMVOC fell 1% from 2.91 t"
    assert comparison in (tmp_path / "summary.html").read_text("utf-8")


def test_a_step_names_any_descriptive_column_of_its_sheet():
    row = {"Asphalt class": "paving", "Throughput [t]": 900, "Temperature [°C]": 160}
    modes = {2019: "splash", 2020: "submerged clean"}
    rows = [row | {"Period": year, "Loading mode": mode} for year, mode in modes.items()]
    (step,) = computed({"Loading": table(*rows)}).findings.query("code == 'factor-step'").message
    assert "loading mode changed from splash to submerged clean" in step
