"""Write docs/reference/paper-simulations.md: `python scripts/paper_simulations.py`."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from lago_app.analysis.design.building import design_of
from lago_app.analysis.design.presets import presets
from lago_app.locations import ROOT
from lago_app.views.design.words import estimate
from lago_core import simulation as sim

TRIALS, PAPER_TRIALS, SEED = 8000, 2000, 1

INTRODUCTION = f"""# The paper's simulations

Our figures beside those of Bing, Spiegelman, Nevo and Lok (arXiv 2307.06552). `python scripts/paper_simulations.py` writes this page from the [presets](../design-file.md#presets), with {TRIALS:,} trials each and seed {SEED}; the paper ran {PAPER_TRIALS:,}. One preset's figures come from `lago simulate NAME --trials {TRIALS} --json`.

The paper leaves settings unstated. Ours are listed as assumptions, and some were chosen because they reproduce its figures, so agreement is weaker evidence than an independent replication would be.

± is one Monte Carlo standard error. A row **differs** when the gap exceeds three standard errors of the two runs together, plus the paper's rounding. Its number points to the explanation under the table. The bias of an optimum is truth minus estimate here, to match the signs in the paper's tables; `lago simulate` reports estimate minus truth.
"""  # noqa: E501

FIRST_STAGE = (
    "Results after the first stage depend on how far its doses vary, and on the rule for a goal "
    "that seems out of reach. The paper states neither. Its first-stage recommendations fall much "
    "further short than ours."
)
RMSE = (
    "The paper's rMSE cannot be what it is defined to be: in other rows of the same table it is "
    "smaller than the bias. Ours is the root of the mean squared Euclidean distance."
)
ASSUMED = "This figure depends on the assumed error SD, dose variation and rule."
BETTERBIRTH = (
    "The paper simulates the real trial's centers, with their own sizes, birth volumes and doses. "
    "The preset has only their number and average size, so close agreement is not expected."
)
TWO_SAMPLE = (
    "The plain comparison of arms ignores the center covariate z, so it rejects too often, where "
    "the paper finds it conservative. We cannot reproduce that. The adjusted comparison keeps "
    "close to its level, and is the one to use."
)
UV_COVERAGE = (
    "The paper's intervals over-cover under unplanned variation, although its SE / SD ratios there "
    "are at or below 100%. Ours are near the nominal level."
)
UNEXPLAINED = "We have no explanation beyond the assumed settings."


@dataclass(frozen=True)
class Row:
    """`paper` is written as published. `why` is shown if the two differ."""

    label: str
    paper: str
    ours: sim.Figure
    why: str = UNEXPLAINED

    @property
    def differs(self) -> bool:
        rounding = 0.5 * 10.0 ** -len(self.paper.partition(".")[2])
        error = self.ours.error * np.sqrt(1 + TRIALS / PAPER_TRIALS)
        return bool(abs(self.ours.value - float(self.paper)) > 3 * error + rounding)


def design(name: str) -> sim.Design:
    return design_of(presets()[name])


@cache
def run(name: str, centers: int | None = None, null: bool = False) -> sim.Summary:
    chosen = design(name) if centers is None else sim.resized(design(name), "centers", centers)
    chosen = sim.without_effect(chosen) if null else chosen
    summary = sim.summarise(chosen, sim.simulate(chosen, TRIALS, SEED))
    assert not summary.failed, "The page does not report failed trials."
    return summary


def times(factor: float, figure: sim.Figure) -> sim.Figure:
    return sim.Figure(factor * figure.value, abs(factor) * figure.error)


def effects(found: sim.Summary, paper: str, why: str, prefix: str = "") -> Iterator[Row]:
    """`paper` holds relative bias, SE / SD and coverage, for x1 and then for x2."""
    for name, published in zip(("x1", "x2"), paper.split(";"), strict=True):
        term, (bias, ratio, coverage) = found.coefficients[name], published.split()
        label = f"{prefix}{name}:"
        yield Row(f"{label} relative bias, %", bias, times(100 / term.truth, term.bias), why)
        yield Row(f"{label} mean SE / SD, %", ratio, times(100, term.mean_se_ratio), why)
        yield Row(f"{label} coverage, %", coverage, times(100, term.coverage), why)


def optimum(found: sim.Summary, first: str, final: str, why: str) -> Iterator[Row]:
    """Each of `first` and `final` holds two biases, the rMSE and two quantiles."""
    for when, packages, paper, reason in (
        ("After stage 1", found.first_stage, first.split(), FIRST_STAGE),
        ("At the end", found.final, final.split(), why),
    ):
        for name, bias in zip(("x1", "x2"), paper, strict=False):
            ours = times(-100, packages.bias[name])
            yield Row(
                f"{when}: bias of {name} × 100", bias, ours, reason if why == ASSUMED else why
            )
        yield Row(f"{when}: rMSE × 100", paper[2], times(100, packages.rmse), RMSE)
        for level, value, ours in zip(
            ("2.5%", "97.5%"), paper[3:], packages.quantiles, strict=True
        ):
            yield Row(f"{when}: true mean, {level} quantile", value, ours, reason)


def confidence(found: sim.Summary, paper: str, why: str) -> Iterator[Row]:
    labels = "Set covers the optimum, %", "Set's share of the grid, %", "Band covers, %"
    figures = found.set_coverage, found.set_share, found.band_coverage
    for label, published, ours in zip(labels, paper.split(), figures, strict=True):
        yield Row(label, published, times(100, ours), why)


def linear() -> Iterator[Row]:
    found, small = run("paper-1-linear"), run("paper-1-linear", centers=12)
    yield from effects(found, "1.54 97.6 95.1; -0.37 91.2 95.2", ASSUMED)
    yield from optimum(found, "15.2 96.9 115.0 0.655 0.818", "-0.27 0.01 35.3 0.789 0.811", ASSUMED)
    yield from confidence(found, "95.3 5.5 95.2", ASSUMED)
    yield from effects(small, "1.64 84.8 96.1; -0.46 76.1 95.0", ASSUMED, "6 centers per arm, ")


def cubic() -> Iterator[Row]:
    found, truth = run("paper-1-cubic"), design("paper-1-cubic")
    assert truth.optimum is not None
    stated = np.array([1.5, (np.log(4) - 1.5 * 0.1863) / 0.15])
    ours, theirs = truth.menu.cost(np.array([truth.optimum, stated]))
    why = (
        "The paper gives the true optimum as (1.5, 7.4). Under its cost function that package, "
        f"trimmed to just reach the goal, costs {theirs:.2f}, while ({truth.optimum[0]:.2f}, "
        f"{truth.optimum[1]:.2f}) reaches it for {ours:.2f}. We recommend, and measure against, "
        "the latter, so biases and the doses delivered differ."
    )
    yield from effects(found, "4.35 101.3 95.7; -1.49 94.1 96.0", why)
    yield from optimum(found, "40.0 81.9 118.8 0.656 0.812", "4.9 4.8 65.9 0.769 0.809", why)
    yield from confidence(found, "95.8 8.3 96.1", why)


def betterbirth() -> Iterator[Row]:
    found = run("paper-2")
    yield from effects(found, "-0.45 95.60 94.70; -1.39 32.41 95.15", BETTERBIRTH)
    for when, packages, paper in (
        ("After stage 1", found.first_stage, ("3.3", "29.3")),
        ("At the end", found.final, ("4.4", "32.5")),
    ):
        for (name, dose), published in zip(packages.doses.items(), paper, strict=True):
            yield Row(f"{when}: average recommended {name}", published, dose, BETTERBIRTH)


def three_designs() -> Iterator[Row]:
    for label, name, estimates, power in (
        ("c-LAGO", "paper-3", "-6.68 97.57 94; 4.67 98.16 94", ("0.99", "0.93")),
        ("uv-LAGO", "paper-3-uv", "-7.87 98.10 98; 4.79 98.46 98", ("1.00", "0.93")),
        ("Factorial", "paper-3-factorial", "1.82 100.02 95; 0.04 102.46 96", ("0.99", "0.91")),
    ):
        why = UV_COVERAGE if name == "paper-3-uv" else UNEXPLAINED
        yield from effects(run(name), estimates, why, f"{label}, ")
        yield Row(f"{label}: power, components", power[0], run(name).rejection["components"])
        yield Row(f"{label}: power, plain arms", power[1], run(name).rejection["arms"])
    for label, null, paper in (
        ("c-LAGO", run("paper-3-null"), ("4.7", "3.1")),
        ("uv-LAGO", run("paper-3-uv", null=True), ("4.8", "3.6")),
    ):
        components, arms, adjusted = (times(100, share) for share in null.rejection.values())
        why = f"{TWO_SAMPLE} It rejects {adjusted.value:.1f}%."
        yield Row(f"{label}: type I error, components, %", paper[0], components)
        yield Row(f"{label}: type I error, plain arms, %", paper[1], arms, why)


def against_most() -> Iterator[Row]:
    for label, name, power, paper in (
        (
            "LAGO",
            "paper-4-lago",
            "0.871",
            "-0.012 0.145 0.943; -0.035 0.094 0.939; 0.005 0.041 0.936",
        ),
        (
            "Factorial",
            "paper-4-factorial",
            "0.529",
            "-0.004 0.175 0.957; -0.001 0.101 0.951; 0.001 0.040 0.946",
        ),
    ):
        yield Row(f"{label}: power, plain arms", power, run(name).rejection["arms"])
        for (key, term), text in zip(run(name).coefficients.items(), paper.split(";"), strict=True):
            ours = {"bias": term.bias, "mean SE": term.mean_se, "coverage": term.coverage}
            for (what, figure), published in zip(ours.items(), text.split(), strict=True):
                yield Row(f"{label}, {key}: {what}", published, figure)
    most = run("paper-4-most")
    yield Row("MOST: power over all trials", "0.489", most.rejection["arms"])
    yield Row("MOST: power among trials that go on", "0.489", most.rejection_if_finished["arms"])
    yield Row("MOST: trials that stop after stage 1", "0.024", most.stopped)


def table(rows: list[Row]) -> list[str]:
    reasons = list(dict.fromkeys(row.why for row in rows if row.differs))
    lines = ["| Figure | Paper | Ours | |", "|---|--:|--:|---|"]
    for row in rows:
        mark = f"**differs** ({reasons.index(row.why) + 1})" if row.differs else ""
        lines.append(
            f"| {row.label} | {row.paper.replace('-', '−')} | {estimate(row.ours)} | {mark} |"
        )
    notes = [f"{number}. {reason}" for number, reason in enumerate(reasons, 1)]
    return [*lines, "", *(notes or ["No row differs."]), ""]


def section(title: str, names: str, rows: Iterator[Row], remark: str = "") -> str:
    files = {name: presets()[name] for name in names.split()}
    lines = [f"## {title}", "", f"Assumed in {', '.join(f'`{name}`' for name in files)}:", ""]
    for assumption in dict.fromkeys(a for file in files.values() for a in file.assumptions):
        users = [f"`{name}`" for name, file in files.items() if assumption in file.assumptions]
        lines.append(f"- {assumption}" + f" ({', '.join(users)})" * (len(users) < len(files)))
    return "\n".join([*lines, "", *table(list(rows)), *([remark, ""] if remark else [])])


def ratio_remark() -> str:
    term = run("paper-1-linear", centers=12).coefficients["x2"]
    return (
        "The paper leaves open why coverage holds when the mean SE is well below the SD. The "
        "information varies between adaptive trials, so it is the root-mean-square SE that should "
        f"match the SD. For x2 with 6 centers per arm, mean SE / SD is "
        f"{estimate(term.mean_se_ratio)} and RMS SE / SD is {estimate(term.rms_se_ratio)}."
    )


def most_remark() -> str:
    return (
        "Both of our MOST powers are a little below the paper's, which does not say whether it "
        "counts the trials that stop. It reports that no MOST trial "
        "went on with both components, which cannot hold within our assumed bounds: the true "
        f"optimum there, ({', '.join(f'{d:.3g}' for d in design('paper-4-most').optimum)}), uses "
        "both. LAGO's lead over MOST comes partly from its power goal, which buys more "
        "than the outcome goal needs: "
        f"it spends {run('paper-4-lago').spent.value:,.0f} on packages, MOST "
        f"{run('paper-4-most').spent.value:,.0f} and the factorial "
        f"{run('paper-4-factorial').spent.value:,.0f}."
    )


def page() -> str:
    third = "paper-3 paper-3-null paper-3-uv paper-3-factorial"
    fourth = "paper-4-lago paper-4-factorial paper-4-most"
    sections = [
        section("Simulation 1, linear cost", "paper-1-linear", linear(), ratio_remark()),
        section("Simulation 1, cubic cost", "paper-1-cubic", cubic()),
        section("Simulation 2: BetterBirth as a LAGO trial", "paper-2", betterbirth()),
        section("Simulation 3: controlled, unplanned variation, factorial", third, three_designs()),
        section("Simulation 4: LAGO, factorial and MOST", fourth, against_most(), most_remark()),
    ]
    return "\n".join([INTRODUCTION, *sections])


if __name__ == "__main__":
    (ROOT / "docs/reference/paper-simulations.md").write_text(
        page(), encoding="utf-8", newline="\n"
    )
