"""Warnings: when not to trust an analysis, and what to do about it. Most important first."""

from lago_app.analysis.analysis import Analysis
from lago_app.wording.notices.data import data_notices, summary_notices
from lago_app.wording.notices.model import clustering_notices, effect_notices, model_notices
from lago_app.wording.notices.notice import Notice
from lago_app.wording.notices.package import (
    falling_cost,
    package_notices,
    placeholder_notices,
    tie_notices,
    untried_doses,
    what_if_notices,
)
from lago_app.wording.notices.plan import center_notices, plan_notices

__all__ = [
    "Notice",
    "all_notices",
    "answer_notices",
    "center_notices",
    "clustering_notices",
    "data_notices",
    "falling_cost",
    "model_notices",
    "placeholder_notices",
    "plan_notices",
    "provisional_notices",
    "tie_notices",
    "untried_doses",
]


def all_notices(analysis: Analysis) -> list[Notice]:
    return [
        *provisional_notices(analysis),
        *model_notices(analysis),
        *package_notices(analysis),
        *tie_notices(analysis),
        *plan_notices(analysis, always=False),
        *data_notices(analysis),
    ]


def provisional_notices(analysis: Analysis) -> list[Notice]:
    """Whether the prices and the goal in force are other than those that were entered."""
    return [*placeholder_notices(analysis), *what_if_notices(analysis)]


def answer_notices(analysis: Analysis) -> list[Notice]:
    """What to know wherever the recommendation is shown."""
    checks = (
        provisional_notices,
        summary_notices,
        clustering_notices,
        package_notices,
    )
    found = [notice for check in checks for notice in check(analysis)]
    return found + [
        notice for notice in effect_notices(analysis) if notice.code == "wrong-direction"
    ]
