"""A model that cannot be estimated is refused, with the columns at fault and a remedy."""

import numpy as np
import pytest
from scipy.optimize import linprog

import lago_core as lago
from lago_core.fitting import scoring
from tests.core.trials import ESTIMATORS, SM_LINKS, VARIANCES, design_of, fit_of, patients

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
BOUNDED = ("logit", "probit", "cloglog")


def refusal(data, roles=(), **model):
    with pytest.raises(lago.LagoError) as caught:
        fit_of(data, lago.Model(**model), center="center", period="period", **dict(roles))
    return str(caught.value)


@pytest.mark.parametrize("dose", [0, 3])
def test_constant_dose(dose):
    data = patients()
    data["days"][:] = dose
    message = refusal(data)
    assert f"'days' is {dose} in every row" in message and "Leave" in message


def test_constant_covariate():
    data = patients()
    data["age"][:] = 30
    assert "'age' has the same value" in refusal(data, {"covariates": ["age"]})


@pytest.mark.parametrize("unit", [1e-8, 0.1, 1e9])
def test_doses_that_move_together(unit):
    data = patients()
    data["visits"] = (3 * data["days"] + 1) * unit
    message = refusal(data, {"covariates": ["age"]})
    assert "'days' and 'visits' always move together" in message and "Leave one out" in message
    assert "age" not in message


@pytest.mark.parametrize("role", ["center", "period"])
def test_dose_absorbed_by_effects(role):
    data = patients()
    data["days"] = 1.0 + data[role] % 2
    message = refusal(data, **{f"{role}_effects": True})
    assert f"{role} effects absorb 'days'" in message and f"Turn the {role} effects off" in message
    assert "visits" not in message


def test_centers_that_share_no_period():
    data = patients()
    data["period"] = data["center"] // 6
    assert "Turn one of them off" in refusal(data, center_effects=True, period_effects=True)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize("link", BOUNDED)
@pytest.mark.parametrize("complete", [True, False])
def test_separation(complete, link, estimator):
    data = patients(0, "binary")
    data["y"] = np.where(data["days"] > 0, 1, 0 if complete else data["y"])
    data["visits"] = data["age"]
    message = refusal(data, {"kind": "binary"}, link=link, estimator=estimator)
    assert "'days'" in message and "separation" in message and "Add data" in message


@pytest.mark.parametrize("center", [0, 5])
@pytest.mark.parametrize("link", [*BOUNDED, "log"])
def test_a_center_without_events(link, center):
    data = patients(0, "binary")
    data["y"][data["center"] == center] = 0
    message = refusal(data, {"kind": "binary"}, link=link, center_effects=True)
    assert message.startswith(f"'center[{center}]' can predict")


@pytest.mark.parametrize("link", ["identity", "log"])
def test_probability_pushed_out_of_range(link):
    data = patients(0, "binary")
    data["y"][data["days"] > 1] = 1
    message = refusal(data, {"kind": "binary"}, link=link)
    assert "'days'" in message and "outside the range" in message and "logit" in message


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_percentages_with_a_logit_link(estimator):
    data = patients()
    data["y"] *= 100
    assert "divide them by 100" in refusal(data, link="logit", estimator=estimator)


@pytest.mark.parametrize("variance", ["cluster", "cluster-corrected"])
def test_too_few_clusters(variance):
    data, model = patients(), lago.Model(variance=variance)
    assert "at least 3 centers" in refusal(data | {"center": data["center"] % 2}, variance=variance)
    with pytest.raises(lago.LagoError, match="no center column"):
        fit_of(data, model)


def test_as_many_dose_terms_as_clusters():
    data = patients()
    data["center"] %= 3
    assert "no width" in refusal(data, variance="cluster", interactions=[("days", "visits")])


@pytest.mark.parametrize("variance", VARIANCES)
@pytest.mark.parametrize("link", SM_LINKS)
def test_perfect_fit(link, variance):
    data = patients()
    data["y"] = SM_LINKS[link]().inverse(-1 + 0.1 * data["days"] + 0.02 * data["visits"])
    message = refusal(data, link=link, variance=variance)
    assert "reproduces 'y' exactly" in message and "'days'" in message


@pytest.mark.parametrize("kind", ["continuous", "binary"])
def test_an_outcome_that_never_varies_at_one_of_two_doses(kind):
    data = patients(0, kind)
    data["days"] = 1.0 * (data["days"] > 0)
    data["y"][data["days"] > 0] = 1
    roles = {"kind": kind, "components": ["days"]}
    message = refusal(data, roles, link="identity", estimator="least-squares")
    assert "does not vary among the patients at some dose of 'days'" in message


@pytest.mark.parametrize("variance", ["cluster", "cluster-corrected"])
def test_one_treated_cluster(variance):
    data = patients()
    data["days"] = 1.0 * (data["center"] == 3)
    message = refusal(data, {"components": ["days"]}, variance=variance)
    assert "too few of them differ in 'days'" in message


@pytest.mark.parametrize("variance", ["cluster", "cluster-corrected"])
def test_three_clusters_are_enough_for_two_doses(variance):
    data = patients()
    fit = fit_of(
        data | {"center": data["center"] % 3}, lago.Model(variance=variance), center="center"
    )
    assert all(c.se > 1e-4 for c in fit.coefficients().values())


def test_constant_outcome():
    data = patients()
    data["y"][:] = 0.1
    assert "'y' is 0.1 for every patient" in refusal(data)


def test_fewer_patients_than_coefficients():
    data = {name: column[[0, 99, 199]] for name, column in patients().items()}
    assert "3 patients, too few for 3 coefficients" in refusal(data)


def test_an_unconverged_fit_is_no_result(monkeypatch):
    monkeypatch.setattr(scoring, "MAX_ITERATIONS", 2)
    assert "does not settle" in refusal(patients(), link="logit")


def separable(design, y):
    """Whether some direction raises η for no failure, lowers it for no success, and moves one."""
    signed = design * (2 * y - 1)[:, None]
    return -linprog(-signed.sum(axis=0), -signed, np.zeros(len(y)), bounds=(-1, 1)).fun > 1e-7


@pytest.mark.parametrize("link", BOUNDED)
def test_small_trials_are_refused_exactly_when_separated(link):
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(60):
        data = {"days": rng.permutation(14) % 3, "visits": rng.lognormal(0, 1, 14).round(1)}
        data["y"] = (rng.logistic(size=14) < 1.5 * data["days"] - data["visits"]) * 1.0
        verdicts.append(separable(design_of(data, "days", "visits"), data["y"]))
        if verdicts[-1]:
            with pytest.raises(lago.LagoError, match=r"separation|every patient"):
                fit_of(data, lago.Model(link=link), kind="binary")
        else:
            effects = fit_of(data, lago.Model(link=link), kind="binary").coefficients().values()
            assert all(abs(c.estimate) < 50 and c.se > 0.01 for c in effects)
    assert 5 < sum(verdicts) < 50
