"""Doses over time: the dose at work, a trial's history, and costs over a horizon."""

import numpy as np
import pytest

import lago_core as lago


def test_the_dose_at_work_is_the_sum_that_defines_it():
    doses = np.random.default_rng(0).random((3, 4, 9))
    keeps, delay = np.array([0, 0.4, 1, 0.8]), np.array([[0], [1], [12]])
    found = lago.dose_at_work(doses, keeps, delay)
    for a, b, t in np.ndindex(found.shape):
        last = t - delay[a, 0]
        terms = [keeps[b] ** (last - s) * doses[a, b, s] for s in range(last + 1)]
        assert found[a, b, t] == pytest.approx(sum(terms))
    assert lago.dose_at_work([4, 0, 2]).tolist() == [4, 4, 6]


@pytest.mark.parametrize("wrong", [{"keeps": 80}, {"keeps": np.nan}, {"delay": -1}, {"delay": 0.5}])
def test_a_memory_that_cannot_be_is_refused(wrong):
    with pytest.raises(lago.LagoError, match=next(iter(wrong))):
        lago.dose_at_work([1, 2], **wrong)
