"""`lago simulate`: print how a design behaves, for a person or as JSON."""

import json
import sys
from collections.abc import Iterator

from lago_app.commands import terminal
from lago_app.designs.building import design_of, located
from lago_app.designs.presets import load_design
from lago_app.designs.settings import DesignFile
from lago_app.report.design_json import result
from lago_app.wording import designs as wording
from lago_app.wording.notices.design import notices
from lago_app.wording.numbers import counted
from lago_core.simulation import Design, Replicates, summarise, without_effect
from lago_core.simulation.running import batches
from lago_core.simulation.sizing import Performance

Step = tuple[Replicates, ...]


def run(design: str, trials: int | None, seed: int | None, as_json: bool) -> None:
    """Ctrl-C prints the result of the trials so far."""
    file = load_design(design)
    with located(design):
        planned = design_of(file)
    trials = file.simulation.trials if trials is None else trials
    seed = file.simulation.seed if seed is None else seed
    versions = [planned, *[without_effect(planned)] * any(planned.truth.effects)]
    steps = zip(*(batches(version, trials, seed) for version in versions), strict=True)
    done, interrupted = _take(steps, trials)
    if done:
        runs = zip(versions, zip(*done, strict=True), strict=True)
        summaries = [summarise(version, Replicates.joined(parts)) for version, parts in runs]
        _print(file, Performance(planned, summaries[0], summaries[-1]), seed, as_json)
    if interrupted:
        raise KeyboardInterrupt


def _take(steps: Iterator[Step], trials: int) -> tuple[list[Step], bool]:
    """The steps that finished, and whether the rest was interrupted."""
    done: list[Step] = []
    count = 0
    try:
        for step in steps:
            done.append(step)
            count += len(step[0])
            _progress(count - len(step[0]), count, trials)
    except KeyboardInterrupt:
        print(f"\nStopped after {count:,} of {trials:,} trials.", file=sys.stderr)
        return done, True
    return done, False


def _progress(before: int, now: int, trials: int) -> None:
    """One line that a terminal redraws; in a log, a line for each quarter."""
    live = sys.stderr.isatty()
    if live or 4 * before // trials < 4 * now // trials:
        end = "\r" if live and now < trials else "\n"
        print(f"Simulated {now:,} of {trials:,} trials", end=end, file=sys.stderr, flush=True)


def _print(file: DesignFile, found: Performance, seed: int, as_json: bool) -> None:
    if as_json:
        print(json.dumps(result(found, seed), indent=2, allow_nan=False))
    else:
        print(terminal.plain(_text(file, found, seed)))
    for message in notices(found).values():
        print(terminal.plain(f"Warning: {message}"), file=sys.stderr)


def _text(file: DesignFile, found: Performance, seed: int) -> str:
    design, summary = found.design, found.summary
    words = wording.Words(file, design)
    sections = {
        file.title or "Design": [
            _overview(design, summary.trials, summary.failed, seed),
            words.truth(),
            words.power(found, wording.tests_of(design)[0]),
            *words.ending(found),
        ],
        "Assumptions noted in the file": list(file.assumptions),
        "Tests": terminal.table(words.tests(found)),
        "Estimates": terminal.table(words.estimates(found)),
        "Packages": terminal.table(words.packages(found)),
        "Confidence and cost": [*terminal.table(words.others(found)), "", wording.ERRORS],
    }
    return terminal.underlined(sections)


def _overview(design: Design, trials: int, failed: int, seed: int) -> str:
    return (
        f"{wording.KIND_NAMES[design.kind]} design: {counted(trials, 'simulated trial')} with seed "
        f"{seed}, of which {failed:,} could not be fitted."
    )
