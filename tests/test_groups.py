"""`Groups` gives what pandas' own `groupby` gives."""

import numpy as np
import pandas as pd
import pytest

from asphalt_batch.common.arrays import used_codes
from asphalt_batch.common.frames import categorical
from asphalt_batch.common.groups import Groups


@pytest.mark.parametrize("length", [0, 1, 40, 3000])
def test_groups_have_the_keys_order_and_sums_of_groupby(length):
    random = np.random.default_rng(1)
    regions = ["West", "unused", "East", ""]
    table = pd.DataFrame(
        {
            "region": categorical(random.choice(["West", "East", ""], length).tolist(), regions),
            "kind": random.integers(-5, 200, length),
            "kg": np.where(random.random(length) < 0.4, np.nan, random.random(length)),
        },
        index=random.permutation(length),
    )
    groups = Groups(table, ["region", "kind"])
    expected = table.groupby(["region", "kind"], observed=True).kg.sum(min_count=1).reset_index()
    found = groups.keys.assign(kg=groups.sum(table.kg))
    pd.testing.assert_frame_equal(found, expected, check_exact=True)


def test_a_code_is_found_at_the_end_of_a_long_column():
    codes = np.array([0] * 100_000 + [2])
    assert used_codes(codes, 3).tolist() == [True, False, True]
