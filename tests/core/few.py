"""Trials whose effects rest on few centers, or on before and after alone."""

import numpy as np

import lago_core as lago
from lago_core.simulation.template import Batch, Template


def parallel(controls, treated):
    return np.r_[np.zeros(controls), np.ones(treated)][:, None]


def wedge(centers, periods):
    return 1.0 * (np.arange(periods) > np.arange(centers)[:, None] % (periods - 1))


def without_effect(doses, trials, icc=0.1, randomized=False):
    """One fit for doses (centers, periods), and the share of such trials that find an effect."""
    rng, (center, period) = np.random.default_rng(1), np.indices(doses.shape).reshape(2, -1)
    y = rng.normal(0, (0.7 * icc) ** 0.5, (trials, len(doses)))[:, center]
    y += rng.normal(0, (0.3 * icc + (1 - icc) / 30) ** 0.5, y.shape)
    data = {"y": y[0], "x": doses.ravel(), "center": center, "period": period}
    data |= {"size": np.full(doses.size, 30), "sd": np.full(doses.size, (1 - icc) ** 0.5)}
    roles = {role: role for role in ("center", "period", "size", "sd")}
    trial = lago.Trial.from_columns(data, outcome="y", components=["x"], **roles)
    fit = lago.fit(trial, lago.recommended_model(trial, lago.Model(randomized=randomized)))
    fit = fit.arms if randomized else fit
    scatter = np.tile(fit.trial.scatter, (trials, 1))
    # The cells are in an order of their own.
    y = y.reshape(trials, *doses.shape)[:, fit.trial.center.codes, fit.trial.time.codes]
    found = Batch(Template(fit.trial, fit.model), y, scatter).estimate()
    return fit, np.mean(found.reference.p_value(found.coefficients[:, 1] / found.se[:, 1]) < 0.05)


def one_stage_each(seed, need=0.0, drift=0.0):
    """36 centers, each in one stage. 24 are seen before and after, and 8 are controls.

    A day adds 0.2, and a visit nothing. With `need`, weak centers get more visits.
    """
    rng, (center, late) = np.random.default_rng(seed), np.divmod(np.arange(72), 2)
    stage, level = np.repeat([1, 2, 3], [2, 4, 30])[center], rng.normal(0, 0.3, 36)
    treated = np.where(center < 24, late, center >= 32)
    days = treated * rng.integers(2, 4, 36)[center]
    visits = treated * np.clip(rng.normal(22, 9, 36) - 20 * need * level, 2, 40).round()[center]
    mean = level[center] + 0.2 * stage + drift * late + 0.2 * days + rng.normal(0, 0.1, 72)
    rows = np.arange(72).repeat(rng.integers(30, 120, 36)[center])
    cells = {"center": center, "stage": stage, "days": days, "visits": visits, "y": mean}
    data = {name: column[rows] for name, column in cells.items()}
    return data | {"y": data["y"] + rng.normal(size=len(rows))}
