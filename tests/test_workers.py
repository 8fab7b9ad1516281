import os
import time

import pytest

from asphalt_batch.workers import WorkerLostError, Workers


@pytest.mark.parametrize(("job", "timed_out"), [((os._exit, 3), False), ((time.sleep, 60), True)])
def test_a_job_that_dies_or_hangs_is_lost_alone(job, timed_out):
    with Workers(1) as pool:
        lost, after = pool.submit(*job, timeout=1 if timed_out else None), pool.submit(abs, -2)
        with pytest.raises(WorkerLostError) as caught:
            lost.result()
        assert (caught.value.timed_out, after.result()) == (timed_out, 2)
