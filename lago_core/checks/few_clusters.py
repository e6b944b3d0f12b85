"""How often a jackknife interval truly misses, where few centers carry an effect."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress

import numpy as np

from lago_core.arrays import Floats, Ints, totals
from lago_core.fitting.design import gram
from lago_core.fitting.estimate import scores_at
from lago_core.fitting.fit import Fit
from lago_core.fitting.scores import Scores
from lago_core.fitting.variance import without

# An interval may miss this many times as often as it claims before that is worth a warning.
TOLERATED = 1.4
# Entries of all centers' information matrices together: 80 MB.
MOST_ENTRIES = 10_000_000
_ANGLES = (np.arange(32) + 0.5) * np.pi / 64


@dataclass(frozen=True)
class Shortfall:
    """A term's interval misses in this `share` of trials. It rests mostly on these `centers`."""

    term: str
    share: float
    centers: tuple[str, ...]


def shortfalls(fit: Fit, level: float) -> list[Shortfall]:
    """The doses' terms whose intervals miss clearly more often than they claim."""
    return [found for found in misses(fit, level) if found.share > TOLERATED * (1 - level)]


def misses(fit: Fit, level: float) -> list[Shortfall]:
    """For each dose term, the worse of two cases: centers count by their size, or all alike.

    The second is near the truth where centers differ much. Empty for any other variance.
    """
    model, center, terms = fit.model, fit.trial.center, fit.terms
    if not (center and model.by_center) or model.variance not in ("jackknife", "cluster-corrected"):
        return []
    if (count := len(center.levels)) * len(terms.columns) ** 2 > MOST_ENTRIES:
        return []
    scores = scores_at(terms.cells(fit.trial), model, fit.batch, terms.doses)
    weights = scores.cells.mass * scores.information[0]
    scale = 1 - 1 / count if model.variance == "jackknife" else 1
    bound = scale * fit.batch.reference.two_sided(level) ** 2
    sizes = np.maximum(totals(center.codes, weights), 1e-300)[center.codes]
    cases = (_misses(scores, own, center.rows_of, bound) for own in (weights, weights / sizes))
    found = []
    for term, *both in zip(terms.dose_names, *cases, strict=True):
        share, parts = max(both, key=lambda case: case[0])
        found.append(Shortfall(term, share, (*compress(center.levels, parts > parts.max() / 3),)))
    return found


def _misses(
    scores: Scores, weights: Floats, centers: list[Ints], bound: float
) -> Iterator[tuple[float, Floats]]:
    """For each term, how often z² would pass the bound, and each center's part in its estimate.

    With normal errors the variance is a weighted sum of χ²s that is independent of the estimate
    (Bell and McCaffrey 2002).
    """
    root = np.linalg.inv(np.linalg.cholesky(gram(scores.design.dense, weights[None])[0]))
    white = (scores.design.dense @ root.T[None] * np.sqrt(weights)[None, :, None])[0]
    leverage = np.array([(own := white[cells]).T @ own for cells in centers])
    rows = root @ scores.tested[0].T
    rows /= np.linalg.norm(rows, axis=0)
    # u_c = (I − H_c)⁺·s_c, so a term takes b_c'·s_c of center c.
    each = without(leverage, np.broadcast_to(rows, (len(leverage), *rows.shape)), null=1e-9)
    for row, b in zip(rows.T, np.moveaxis(each, -1, 0), strict=True):
        pull = (leverage @ b[..., None])[..., 0]
        yield _beyond(bound, np.vecdot(b, pull), pull), leverage @ row @ row


def _beyond(bound: float, own: Floats, pull: Floats) -> float:
    """`P(Z² > bound·Σλχ²) = 2/π ∫ Π(1 + bound·λ/sin²θ)^−½ dθ` up to π/2 (Craig 1991).

    The λ are the eigenvalues of `diag(own) − pull·pull'`.
    """
    logs = []
    if pull.shape[1] > len(pull):  # Only `pull·pull'` matters.
        pull = np.linalg.qr(pull.T).R.T
    for s in bound / np.sin(_ANGLES) ** 2:
        rest = np.eye(pull.shape[1]) - s * pull.T / (1 + s * own) @ pull
        logs.append(np.log1p(s * own).sum() + np.linalg.slogdet(rest)[1])
    return float(np.exp(-np.array(logs) / 2).mean())
