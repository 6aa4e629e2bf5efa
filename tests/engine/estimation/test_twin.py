import pytest

from benchmarks.twin import run_twin
from rtue_engine import EngineParams
from tests.engine.helpers import tntp


@pytest.mark.slow
def test_detectors_halve_the_error_and_the_forecast_beats_no_change():
    errors = run_twin(*tntp("SiouxFalls"), seed=0, params=EngineParams(step_s=60, gap=1e-3, threads=1))

    assert errors.watching <= errors.blind / 2
    assert errors.watching_unwatched < errors.blind_unwatched
    assert errors.forecast < errors.no_change
