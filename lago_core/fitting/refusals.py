"""Say why a model cannot be estimated: the columns at fault, and the remedy."""

import numpy as np

from lago_core.arrays import Floats
from lago_core.errors import LagoError, quoted
from lago_core.fitting.cells import Cells
from lago_core.fitting.design import DesignMatrix, triangle
from lago_core.fitting.estimate import Estimate, reproduces
from lago_core.fitting.model import Model
from lago_core.fitting.scoring import Fault
from lago_core.fitting.shapes import SHAPES
from lago_core.fitting.terms import Terms
from lago_core.trial.links import LINKS
from lago_core.trial.trial import Trial

# Two clusters have equal and opposite scores, which say nothing of their spread.
LEAST_CLUSTERS = 3


def check_before(trial: Trial, model: Model) -> None:
    """Refuse what can be seen to be impossible without fitting."""
    outcome, link = trial.names["outcome"], LINKS[model.link]
    low, high = trial.extremes
    overall = np.average(trial.mean, weights=trial.volume)
    outside = low < link.low or high > link.high
    if outside and (model.estimator != "least-squares" or not link.low <= overall <= link.high):
        allowed = "from 0 to 1" if link.high == 1 else "of 0 or more"
        percent = "If these are percentages, divide them by 100. " if 1 < high <= 100 else ""
        raise LagoError(
            f"'{outcome}' runs from {low:g} to {high:g}, but the {link.name} link needs values "
            f"{allowed}. {percent if link.high == 1 else ''}Choose the identity link for an "
            "unbounded outcome, or the least-squares estimator if only a few values stray."
        )
    if reproduces(trial.mean[:1], trial.mean, trial.scatter, trial.size):
        raise LagoError(
            f"'{outcome}' is {overall:g} for every patient, so no effect can be estimated. "
            "Check that it is the outcome column."
        )
    for name, doses in trial.doses.items():
        if np.ptp(doses) == 0 and (model.intercept or doses[0] == 0):
            raise LagoError(
                f"'{name}' is {doses[0]:g} in every row, so its effect cannot be estimated. "
                "Leave this component out, or add data with other doses."
            )
        _check_shape(name, doses, model)
    check_clusters(trial, model)


def check_clusters(trial: Trial, model: Model) -> None:
    """Refuse a model for which the layout has too few centers or patients."""
    centers = len(trial.center.levels) if trial.center else 0
    if model.random_centers and centers < LEAST_CLUSTERS:
        has = f"the data have {centers}" if centers else "no center column is named"
        raise LagoError(
            f"Random centers need at least {LEAST_CLUSTERS} centers, but {has}. Supply more "
            "centers, or turn random centers off."
        )
    units = trial.units(model.cluster)
    count = len(units.levels) if units else 0
    if model.clustered and count < LEAST_CLUSTERS:
        has = f"the data have {count}" if count else f"no {model.cluster} column is named"
        if model.cluster == "row" and not count:
            has = "only summary rows without a center or a patient column count as such"
        raise LagoError(
            f"The {model.variance} variance needs at least {LEAST_CLUSTERS} {model.cluster}s, but "
            f"{has}. Supply more {model.cluster}s, or choose the sandwich variance."
        )


def _check_shape(name: str, doses: Floats, model: Model) -> None:
    if name not in model.shapes:
        return
    shape = SHAPES[model.shapes[name]]
    if shape.rooted and doses.min() < 0:
        raise LagoError(
            f"'{name}' goes down to {doses.min():g}, and a negative dose has no square root. "
            "Choose another shape, or count the dose from zero."
        )
    if len(shape.powers) > 1 and (levels := len(np.unique(doses))) <= len(shape.powers):
        raise LagoError(
            f"'{name}' has only {levels} different doses, and a {shape.name} curve needs "
            f"{len(shape.powers) + 1}. Choose the linear shape, or add data with another dose."
        )


def refusal(trial: Trial, model: Model, terms: Terms, cells: Cells, fit: Estimate) -> LagoError:
    """The error for a trial whose estimate has a fault."""
    outcome = trial.names["outcome"]
    if trial.size.sum() <= len(terms.names):
        return LagoError(
            f"The data hold {trial.size.sum():.0f} patients, too few for {len(terms.names)} "
            "coefficients. Add rows, or for summary rows name the size column."
        )
    match fit.fault[0]:
        case Fault.COLLINEAR:
            return LagoError(_collinear(terms, cells))
        case Fault.SEPARATED:
            return LagoError(
                f"{quoted(_diverging(terms, cells, fit))} can predict '{outcome}' perfectly for "
                "some patients (separation), so an effect would be infinite. Add data in which "
                "both high and low outcomes occur there, or leave out or merge what is named."
            )
        case Fault.OUT_OF_RANGE:
            return LagoError(
                f"With the {model.link} link, {quoted(_diverging(terms, cells, fit))} would push "
                f"the probability of '{outcome}' outside the range 0 to 1. Choose the logit link."
            )
        case Fault.NO_VARIANCE:
            return LagoError(_no_variance(trial, model, terms, fit))
    return LagoError(
        f"The fit of '{outcome}' on {quoted(terms.dose_names)} does not settle with the "
        f"{model.link} link and the {model.estimator} estimator. Try another link or estimator, "
        "and look for extreme values."
    )


def _no_variance(trial: Trial, model: Model, terms: Terms, fit: Estimate) -> str:
    outcome, doses = trial.names["outcome"], quoted(terms.dose_names, "or")
    if reproduces(fit.fitted[0], trial.mean, trial.scatter, trial.size):
        return (
            f"The model reproduces '{outcome}' exactly, so intervals would have no width. Check "
            f"that it is not computed from {doses}, and that summary rows have their size and SD."
        )
    if model.by_center and trial.center:
        return (
            f"With these {len(trial.center.levels)} centers, the {model.variance} variance would "
            f"give an interval of no width: too few of them differ in {doses}. Supply more "
            "centers, use fewer terms, or choose the sandwich variance."
        )
    return (
        f"'{outcome}' does not vary among the patients at some dose of {doses}, so an interval "
        "would have no width. Add data in which it varies there"
        + (", or choose the model variance." if trial.family.dispersed else ".")
    )


def _dependent_terms(terms: Terms, cells: Cells) -> set[int]:
    """The terms in the first linear dependency, which is a smallest one."""
    design, share = DesignMatrix(cells.design.copy()), cells.mass / cells.mass.sum()
    whole = np.linalg.norm(triangle(design.dense, share)[0], axis=0)
    columns, absorbed = terms.columns, set()
    if terms.absorbed and cells.absorbed and design.make_orthonormal(share)[2][0]:
        # The other columns are sound by themselves, so the centers are part of the cause.
        design, kept = DesignMatrix.of(cells), cells.absorbed.kept(len(columns))
        design.center_within(share)
        columns, whole, absorbed = columns[kept], whole[kept], {terms.absorbed.start}
    else:
        design = DesignMatrix(cells.design)
    factor = triangle(design.dense, share)[0]
    norms = np.linalg.norm(factor, axis=0)
    if (empty := norms <= 1e-11 * whole).any():
        return {*columns[empty].tolist()[: None if absorbed else 1], *absorbed}
    # The first tiny pivot is a column that those before it span. Regress it on them.
    factor = factor / norms
    pivots = np.abs(np.diag(factor))
    last = int(np.argmax(pivots <= max(pivots.min() * 10, 1e-9)))
    mix = np.abs(np.linalg.lstsq(factor[:, :last], factor[:, last])[0])
    return {*columns[np.flatnonzero(mix > 1e-5)].tolist(), int(columns[last]), *absorbed}


def _collinear(terms: Terms, cells: Cells) -> str:
    involved = _dependent_terms(terms, cells)
    names = [n for i, n in enumerate(terms.dose_names, terms.doses.start) if i in involved]
    effects = []
    for block in terms.blocks:
        if involved & set(range(block.columns.start, block.columns.stop)):
            if block.role in ("covariate", "trend"):
                names += [block.name] if block.role == "covariate" else block.names
            else:
                effects.append(block.role)
    if effects and not names:
        return (
            "Center effects and period effects cannot be told apart, because some centers share "
            "no period with the others. Turn one of them off."
        )
    if effects:
        kinds = " and ".join(effects)
        return (
            f"The {kinds} effects absorb {quoted(names)}: the {kinds} alone fixes "
            f"{'its value' if len(names) == 1 else 'how they combine'}. Turn the {kinds} effects "
            f"off, leave the column out, or add data in which it varies within a {effects[0]}."
        )
    if len(names) == 1:
        return (
            f"'{names[0]}' has the same value in every row, so its effect cannot be estimated. "
            "Leave it out, or add data in which it varies."
        )
    return (
        f"{quoted(names)} always move together, so their effects cannot be told apart. "
        "Leave one out, or add data in which they vary separately."
    )


def _diverging(terms: Terms, cells: Cells, fit: Estimate) -> list[str]:
    """The terms that carry most of a runaway linear predictor, with baselines made visible."""
    coefficients = fit.coefficients[0]
    reach: Floats = np.abs(coefficients)
    reach[terms.columns] *= np.ptp(cells.design[0], axis=0)
    named = dict(zip(terms.dose_names, reach[terms.doses], strict=True))
    for block in terms.blocks:
        if isinstance(block.values, np.ndarray) or not block.indicators:
            named[block.name] = reach[block.start]
        else:
            effects = block.by_level(coefficients)
            labels = [f"{block.name}[{level}]" for level in block.values.levels]
            named |= zip(labels, np.abs(effects - np.median(effects)), strict=True)
    # Runaway terms grow together, so each keeps a fair share of the largest.
    largest = max(named.values())
    return [name for name, size in named.items() if size >= 0.3 * largest]
