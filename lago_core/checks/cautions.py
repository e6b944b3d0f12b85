"""The fit that a library user gets: it prints with the cautions that apply to it."""

from collections.abc import Iterator

from lago_core.checks.clustering import clustering
from lago_core.fitting import fit as fitting
from lago_core.fitting.model import Model
from lago_core.trial.trial import Trial


class _CheckedFit(fitting.Fit):
    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *self._cautions()])

    def _cautions(self) -> Iterator[str]:
        model = self.model
        if not model.by_group and (found := clustering(self)) and found.notable:
            yield (
                f"Patients of one center are alike (intraclass correlation {found.icc:.2g}), so "
                "these intervals\nare likely too narrow. Prefer recommended_model(trial)."
            )
        if model.variance == "model" and self.trial.weighted:
            yield "The model variance is not valid with sampling weights. Use variance='sandwich'."


def fit(trial: Trial, model: Model | None = None) -> fitting.Fit:
    """Fit the model to all of the trial's stages, pooled.

    Raises `LagoError`, naming the columns at fault, when the model cannot be estimated.
    """
    return _CheckedFit(**vars(fitting.fit(trial, model)))
