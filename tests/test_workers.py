import os
import time

import psutil
import pytest

from asphalt_batch.common.workers import WorkerLostError, Workers, head_start

pytestmark = pytest.mark.usefixtures("worker_processes")


@pytest.mark.parametrize(("job", "timed_out"), [((os._exit, 3), False), ((time.sleep, 60), True)])
def test_a_job_that_dies_or_hangs_is_lost_alone(job, timed_out):
    with Workers(1) as pool:
        lost, after = pool.submit(*job, timeout=1 if timed_out else None), pool.submit(abs, -2)
        with pytest.raises(WorkerLostError) as caught:
            lost.result()
        assert (caught.value.timed_out, after.result()) == (timed_out, 2)


def test_a_head_start_is_taken_by_the_next_pool_or_else_ended():
    def children():
        return {child.pid for child in psutil.Process().children(recursive=True)}

    before = children()
    with head_start("colorsys"), Workers(1) as pool:
        assert pool.submit(eval, "'colorsys' in __import__('sys').modules").result()
    with head_start():
        assert children() - before
    assert not children() - before
