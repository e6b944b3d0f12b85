"""Studies of tables in memory, and the questions that they raise."""

from lago_app.analysis.model_choice import settled
from lago_app.analysis.study import StudyAnalysis
from lago_app.intake.files import Study
from lago_app.intake.intake import new_study
from lago_app.intake.reading import roles
from lago_app.tables import read_table


def uploaded(frame, outcome, *components):
    content = frame.to_csv(index=False).encode()
    study = new_study(read_table(content, "t.csv"), "t.csv", content, outcome, components)
    return settled(StudyAnalysis(study)).study


def asked(study):
    return StudyAnalysis(study).observed.questions.under(study.settings)


def accepted(study, question):
    """The analysis after the question's button is pressed."""
    settings = roles.accepting(question.offer, study.table)(study.settings)
    return settled(StudyAnalysis(Study(settings, study.table)), StudyAnalysis(study))
