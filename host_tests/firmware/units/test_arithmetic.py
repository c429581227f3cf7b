"""The core's whole-number arithmetic, over all of its range."""

import numpy as np
import pytest
from ccfl_host._firmware import load, shared
from hypothesis import given
from hypothesis import strategies as st

fixed, ONE = load("ccfl._core.fixed"), shared.ONE


@given(st.integers(-(2**24), 2**24), st.integers(-8 * ONE, 8 * ONE))
def test_scaling_is_exact(x, by):
    assert fixed.scaled(x, by) == x * by // ONE


@given(st.integers(0, 2**30), st.integers(1, 2**18 - 1))
def test_headroom_is_the_share_of_the_limit_that_is_left(value, limit):
    left = ONE * max(-1, 1 - value / limit)
    assert fixed.headroom(value, limit) == pytest.approx(left, abs=1)


def test_a_root_is_right_to_a_count_or_1_percent():
    for counts in np.arange(0, 2048, 0.25):
        assert abs(fixed.root(int(counts**2)) - counts) <= max(1, counts / 100), counts
