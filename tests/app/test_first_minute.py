"""What a newcomer sees: the first example, and a table that has no prices yet."""

import pytest

from lago_app.analysis.analysis import StudyAnalysis
from lago_app.analysis.model_choice import RECOMMENDED, chosen
from lago_app.study.examples import FIRST_EXAMPLE, example
from lago_app.study.what_if import with_factor
from lago_app.wording.notices.listing import notices


@pytest.mark.parametrize("name", [FIRST_EXAMPLE, "screening", "blood-pressure"])
def test_an_example_has_the_model_that_an_upload_would_get(name):
    analysis = StudyAnalysis(example(name))
    assert chosen(analysis, RECOMMENDED) == analysis.settings


def test_the_first_example_is_calm_and_its_optimum_is_central_and_moves_with_a_price():
    analysis = StudyAnalysis(example(FIRST_EXAMPLE))
    best = analysis.decision.recommendation.package
    assert notices(analysis) == [] and analysis.fitted.clustering_of_arms.icc > 0.01
    for index, component in enumerate(analysis.settings.components):
        assert 0.3 < best[component.column] / component.bounds[1] < 0.7
        cheaper, dearer = (
            analysis.under(with_factor(analysis.settings, index, factor)).decision.recommendation
            for factor in (0.8, 1.25)
        )
        name = component.column
        assert cheaper.package[name] > best[name] > dearer.package[name]
