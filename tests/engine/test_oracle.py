import pytest

from indices.engine.calculation import calculate
from tests.engine.oracle import expected_levels
from tests.engine.worlds import TREATMENTS, world

SEEDS = [*range(30), 1102]  # the last has a merger that changes no divisor, just after rounding came in


@pytest.mark.parametrize("seed", SEEDS)
def test_levels_equal_a_separate_calculation_in_decimals(seed):
    expected = {key: float(level) for key, level in expected_levels(world(seed)).items()}
    levels = {(level.code, level.day): level.level for level in calculate(world(seed).market()).levels()}
    assert levels == pytest.approx(expected, rel=1e-11)


def test_the_seeds_meet_every_treatment_and_every_action():
    met = {(each.cause, each.treatment) for seed in SEEDS for each in calculate(world(seed).market()).adjustments}
    wanted = {(kind, each) for kind, choices in TREATMENTS.items() for each in choices if "dividend" not in kind}
    wanted |= {
        (kind, mode) for kind in ("dividend", "special_dividend", "capital_return") for mode in TREATMENTS["dividends"]
    }
    assert wanted - met == {("tender", "ignore")}
