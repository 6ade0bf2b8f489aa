"""The exact solver against plain bisection, which tries every count of large weights in turn."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from indices.engine.reviews.capping import Conflict, GroupLimit, Limit, Limits, bounded
from indices.engine.rules.baskets import Concentration

UCITS = Concentration(large=0.05, at_most=0.10, large_total=0.40)


def by_bisection(raw, low, high, total=1.0):
    if (low > high).any() or low.sum() > total or high.sum() < total:
        return None
    below, above = 0.0, 1e6
    for _ in range(80):
        k = (below + above) / 2
        below, above = (k, above) if np.clip(k * raw, low, high).sum() < total else (below, k)
    return np.clip(k * raw, low, high)


def by_trial(raw, low, high):
    for count in range(len(raw), -1, -1):
        caps = np.full(len(raw), 0.05)
        caps[np.argsort(-raw)[:count]] = 0.10
        weights = by_bisection(raw, low, np.minimum(high, caps))
        if weights is not None and weights[weights > 0.05 + 1e-12].sum() <= 0.4 + 1e-12:
            return weights
    return None


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(15, 45), st.sampled_from([0.01, 0.03, 0.2]))
def test_5_10_40_inside_a_band(seed, count, band):
    random = np.random.default_rng(seed)
    raw = random.dirichlet(np.full(count, 1.5))
    parent = raw * random.uniform(0.7, 1.1, count)
    low, high = np.maximum(parent - band, 0), parent + band
    limits, ids = Limits([Limit("band", high)], Limit("band", low), concentration=UCITS), list(map(str, range(count)))
    if (expected := by_trial(raw, low, high)) is None:
        with pytest.raises(Conflict):
            bounded(raw, limits, ids)
    else:
        assert bounded(raw, limits, ids).weights == pytest.approx(expected, abs=1e-12)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_a_full_group_is_weighted_apart_from_the_rest(seed):
    raw = np.random.default_rng(seed).dirichlet(np.ones(30))
    low, high, group = np.zeros(30), np.full(30, 0.08), np.arange(30) < 7
    expected = by_bisection(raw, low, high)
    if expected[group].sum() > 0.2:
        for part, total in ((group, 0.2), (~group, 0.8)):
            expected[part] = by_bisection(raw[part], low[part], high[part], total)
    limits = Limits([Limit("cap", high)], groups=[GroupLimit("group", group, 0.2)])
    assert bounded(raw, limits, list(map(str, range(30)))).weights == pytest.approx(expected, abs=1e-12)


def test_caps_that_add_up_to_exactly_one_can_be_met():
    raw = np.arange(1, 11) / 55
    assert bounded(raw, Limits([Limit("cap", np.full(10, 0.1))]), "ABCDEFGHIJ").weights == pytest.approx([0.1] * 10)


def test_a_group_cap_that_does_not_win_over_the_floor_is_a_conflict():
    limits = Limits(
        floor=Limit("the floor", np.full(2, 0.3)), groups=[GroupLimit("the cap", np.array([True, False]), 0.2)]
    )
    with pytest.raises(Conflict, match="the floor needs 30% under the cap"):
        bounded(np.full(2, 0.5), limits, "AB")
