"""Joining columns of text into one run of bytes, outside Python's loop and its lock."""

import numpy as np
import pyarrow.compute as pc


def joined_bytes(*pieces: object) -> memoryview:
    """Row by row, every piece in turn. A null counts as nothing."""
    joined = pc.binary_join_element_wise(*pieces, "", null_handling="replace")
    _, offsets, data = joined.buffers()
    return memoryview(data)[: np.frombuffer(offsets, np.int32)[len(joined)]]
