import numpy as np
import pytest
from numpy.testing import assert_allclose

from lago_core.trial.links import LINKS
from tests.core.trials import SM_LINKS

ETA = np.linspace(-3, 2, 21)


@pytest.mark.parametrize("name", LINKS)
def test_inverse_and_derivative(name):
    link = LINKS[name]
    mean = link.inverse(ETA)
    assert_allclose(mean, SM_LINKS[name]().inverse(ETA))
    assert_allclose(link(mean), ETA, atol=1e-10)
    assert_allclose(link.complement(ETA), 1 - mean, atol=1e-15)
    slope = (link.inverse(ETA + 1e-5) - link.inverse(ETA - 1e-5)) / 2e-5
    assert_allclose(link.slope(ETA), slope, rtol=1e-7)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", LINKS)
def test_far_tails_stay_finite(name):
    link, eta = LINKS[name], np.array([-1e6, -800, 800, 1e6])
    assert np.isfinite([link.inverse(eta), link.slope(eta), link.complement(eta)]).all()


@pytest.mark.parametrize("name", ["logit", "probit", "cloglog"])
def test_impossible_means_are_infinitely_far(name):
    assert LINKS[name]([-0.1, 0, 1, 1.1]).tolist() == [-np.inf, -np.inf, np.inf, np.inf]
