import gc

import pytest

from indices.engine.collector import collector_paused
from indices.engine.errors import DataError


def test_the_collector_runs_again_after_a_refusal():
    with pytest.raises(DataError), collector_paused():
        raise DataError("No close.")
    assert gc.isenabled()


def test_an_inner_pause_leaves_the_outer_one_standing():
    with collector_paused():
        with collector_paused():
            pass
        assert not gc.isenabled()
    assert gc.isenabled()
