import pytest

from asphalt_batch.common.text import format_interval_end, format_number


@pytest.mark.parametrize(
    ("end", "estimate", "shown"),
    [(4_717_646, 748_904, "4,700,000"), (0.003, 0.016, "0.0030"), (71_512, 71_633, "71,500")],
)
def test_rounding_never_moves_an_intervals_end_past_its_estimate(end, estimate, shown):
    assert format_interval_end(end, estimate) == shown


def test_a_half_is_rounded_up_as_in_excel():
    assert [format_number(n) for n in (1590.5, -1590.5, 0.1125)] == ["1,591", "-1,591", "0.113"]
