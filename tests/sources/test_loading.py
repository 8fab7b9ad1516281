import pytest

from tests.support.results import five_figures, line

ROW = {"Asphalt class": "paving", "Throughput [t]": 10_000, "Temperature [°F]": 325}


@pytest.mark.parametrize(
    ("mode", "saturation"),
    [("splash", 1.45), ("submerged", 0.6), ("submerged clean", 0.5), ("vapor balance", 1.0)],
)
def test_ap_42_5_2_saturation_factors(one_row, mode, saturation):
    scale = saturation / 1.45
    assert one_row("Loading", ROW | {"Loading mode": mode}).total_kg == five_figures(
        {"NMVOC": 163.56 * scale, "TSP": 46.132 * scale, "CO": 3.5595, "H2S": 4.3308}
    )


def test_splash_is_the_default_and_says_so(one_row):
    emission = line(one_row("Loading", ROW), "NMVOC")
    assert emission.emission_kg == five_figures(163.56)
    assert "splash loading assumed" in emission.assumptions


def test_the_nfr_code_is_a_setting(one_row):
    assert line(one_row("Loading", ROW), "NMVOC").nfr == "2D3b"
    assert line(one_row("Loading", ROW, tank_nfr={"paving": "2D3c"}), "NMVOC").nfr == "2D3c"
