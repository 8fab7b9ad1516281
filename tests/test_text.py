import pytest

from asphalt_batch.common.text import format_interval_end


@pytest.mark.parametrize(
    ("end", "estimate", "shown"),
    [(4_717_646, 748_904, "4,700,000"), (0.003, 0.016, "0.0030"), (71_512, 71_633, "71,500")],
)
def test_rounding_never_moves_an_intervals_end_past_its_estimate(end, estimate, shown):
    assert format_interval_end(end, estimate) == shown
