from contextlib import closing

import pytest

from tests.support.workspaces import Ledger


@pytest.fixture
def ledger(tmp_path):
    ledger = Ledger(tmp_path)
    with closing(ledger.connection):
        yield ledger
