"""Tables of effects as papers and programs print them."""

from math import log

import pytest

from lago_app.intake import published
from lago_core import LagoError

ODDS, LOG_ODDS, *_, DIFFERENCES = published.SCALES
B, SE = log(1.5), 0.1


@pytest.mark.parametrize(
    ("text", "scale"),
    [
        ("Variable\tOR (95% CI)\tp\nTraining days\t1.50 (1.23–1.82)\t<0.001", ODDS),
        ("Adjusted odds ratio\nTraining days 1.50 [1.23, 1.82]***", ODDS),
        ("OR\nTraining days  1,50 (1,23; 1,82)", ODDS),
        ("aOR\nTraining days 1·50 (95% CI 1·23 to 1·82); p=0·0001", ODDS),
        ("OR (90% CI)\nTraining days 1.50 (1.272-1.768)", ODDS),
        ("Odds Ratio Std. Err. z P [95% CI]\nTraining days | 1.5 .15 4.05 0.000 1.233 1.825", ODDS),
        ("Logistic model\tEstimate\tSE\tz\tp\nTraining days\t0.405\t0.100\t4.05\t5e-05", LOG_ODDS),
        ("term,log odds,std.error\nTraining days,0.405,0.1", LOG_ODDS),
        ('"term","log odds","SE"\n"Training days","4.05E-01","1E-01"', LOG_ODDS),
        ("Logit\nTraining days 0.405*** (0.100)", LOG_ODDS),
        ("Logit\nTraining days, per 5 days 2.027 (1.047, 3.007)", LOG_ODDS),
        ("Logit\n5 Training days\t2.027\t(1.047, 3.007)", LOG_ODDS),
    ],
)  # fmt: skip
def test_each_spelling_gives_the_same_effect(text, scale):
    table = published.read(text)
    uses = [*map(published.likely_use, table.terms)]
    stated = published.what_if(table, uses, table.scale, "screened", 0.4).stated
    assert table.scale == scale
    assert stated.coefficients == pytest.approx({"Training days": B, "intercept": -B}, abs=2e-3)
    assert stated.se == pytest.approx({"Training days": SE}, abs=2e-3)


def test_negative_figures_an_intercept_and_a_covariate():
    table = published.read(
        "(Intercept) 152.0 (149.0, 155.0)\nVisits −2.0 (−3.0 to −1.0)\nAge -0.5 (-0.9--0.1)"
    )
    uses = [*map(published.likely_use, table.terms)]
    uses[2] = uses[2]._replace(role=published.COVARIATE, value=60)
    assert table.scale is None
    settings = published.what_if(table, uses, DIFFERENCES, "pressure", None)
    assert settings.stated.coefficients == {"intercept": 152, "Visits": -2, "Age": -0.5}
    assert settings.stated.se["Age"] == pytest.approx(0.4 / 1.96, abs=1e-4)
    assert (settings.goal.direction, settings.covariates[0].at) == ("at-most", 60)


def test_a_lone_p_value_is_no_standard_error():
    assert published.read("Term\tB\tp\nVisits\t0.4\t0.03").terms[0].se is None


@pytest.mark.parametrize(
    ("text", "scale", "words"),
    [
        ("No figures here", ODDS, "no table of effects"),
        ("0.1 0.2\n0.3 0.4", ODDS, "no table of effects"),
        ("Visits 1.5 (1.7, 1.9)", ODDS, "neither an interval"),
        ("Visits -0.2 (0.1)", ODDS, "no ratio"),
        ("Visits 3.0 (1.0, 9.0)", LOG_ODDS, "looks like a ratio's"),
        ("Visits 1.5 (0.1)\nVisits 1.2 (0.1)", ODDS, "of its own"),
    ],
)
def test_a_table_that_fits_no_reading_is_refused(text, scale, words):
    with pytest.raises(LagoError, match=words):
        table = published.read(text)
        published.what_if(table, [*map(published.likely_use, table.terms)], scale, "y", 0.4)
