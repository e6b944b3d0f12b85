"""`lago simulate`: print how a design behaves, for a person or as JSON."""

import json
import math
import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from lago_app.analysis.design.building import design_of, located
from lago_app.analysis.design.lasting import Stated, stated
from lago_app.analysis.design.presets import load_design
from lago_app.analysis.design.runs import Progress, Runner, Runs, as_run
from lago_app.commands import terminal
from lago_app.commands.writing import check_document, write_document
from lago_app.render.design.result import result
from lago_app.render.text import text
from lago_app.views.blocks import Section
from lago_app.views.design import lasting
from lago_app.views.design.notices import notices
from lago_app.views.design.results import overview
from lago_app.views.design.words import Words, under_way
from lago_core.simulation import Design, Replicates, Summary, summarise, without_effect
from lago_core.simulation.honesty import Chances
from lago_core.simulation.limits import MAX_TRIALS, require_count
from lago_core.simulation.running import batches
from lago_core.simulation.sizing import Performance
from lago_core.simulation.variants import without_memory

Step = list[list[Replicates]]
"""For each version of a design, its next batches."""


def run(
    design: str, trials: int | None, seed: int | None, as_json: bool, output: Path | None = None
) -> None:
    """Ctrl-C prints the result of the trials so far."""
    if output:
        check_document(output)
    file = load_design(design)
    with located(design):
        planned = design_of(file)
    if trials is not None:
        require_count("trials", trials, 1, MAX_TRIALS)
        fewer = file.simulation.averaged_trials
        file = file.changed("simulation", trials=trials, averaged_trials=fewer and trials)
    seed = file.simulation.seed if seed is None else seed
    file = file.changed("simulation", seed=seed)
    words = Words(file, planned)
    picked = file.simulation.picked_trials
    require_count("picked_trials", picked, 0, MAX_TRIALS)
    versions = [planned, *[without_effect(planned)] * planned.truth.has_effect]
    null = versions[-1]
    versions += [without_memory(planned)] * bool(planned.memories)
    runs = [as_run(file, version) for version in versions]
    done, interrupted = _take(_steps(runs, seed), runs[0][1])
    runner = Runs().runner(file, math.inf, lambda _: None)
    if done:
        known = {
            version: summarise(own, Replicates.joined([*chain(*parts)]))
            for version, (own, _), *parts in zip(versions, runs, *done, strict=True)
        }
        runner.remember(known)
        chances = told = None
        try:
            if picked and not interrupted:
                chances = runner.chances(planned, picked)
                told = stated(planned, picked, runner) if planned.memories else None
        except KeyboardInterrupt:
            interrupted = True
        found = Performance(planned, known[planned], known[null])
        plain = known[versions[-1]] if planned.memories else None
        _print(words, found, chances, plain, told, as_json)
    if interrupted:
        raise KeyboardInterrupt
    if output:
        _write(words, runner, output)


def _write(words: Words, runner: Runner, output: Path) -> None:
    # Only this needs the report's modules, which take a while to import.
    from lago_app.views.design.plan_document import document, findings

    print("Simulating other effects and correlations, for the document", file=sys.stderr)
    write_document(
        document(words, findings(words, runner.runs.runner(words.file, math.inf, _job_progress))),
        output,
    )
    print("\n" * sys.stderr.isatty() + f"Wrote {output}", file=sys.stderr)


def _steps(runs: list[tuple[Design, int]], seed: int) -> Iterator[Step]:
    """The others keep pace with the first, so that a stop leaves figures for them all."""
    streams, counts = [batches(*run, seed) for run in runs], [0] * len(runs)
    while counts[0] < runs[0][1]:
        step: Step = [[next(streams[0])], *([] for _ in runs[1:])]
        counts[0] += len(step[0][0])
        for index in range(1, len(runs)):
            while counts[index] * runs[0][1] < counts[0] * runs[index][1]:
                step[index].append(next(streams[index]))
                counts[index] += len(step[index][-1])
        yield step


def _take(steps: Iterator[Step], trials: int) -> tuple[list[Step], bool]:
    """The steps that finished, and whether the rest was interrupted."""
    done: list[Step] = []
    count = 0
    try:
        for step in steps:
            done.append(step)
            before, count = count, count + len(step[0][0])
            _progress(before, count, trials)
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


def _job_progress(at: Progress) -> None:
    """For the document: one line that a terminal redraws; in a log, one for each simulation."""
    if at.of and sys.stderr.isatty():
        print(f"\r{under_way(at):<79.79}", end="\r", file=sys.stderr, flush=True)
    elif at.of and not at.done:
        print(f"Simulation {at.number} of {at.of}", file=sys.stderr, flush=True)


def _print(
    words: Words,
    found: Performance,
    chances: Chances | None,
    plain: Summary | None,
    told: Stated | None,
    as_json: bool,
) -> None:
    seed = words.file.simulation.seed
    if as_json:
        print(json.dumps(result(found, seed, chances, plain, told), indent=2, allow_nan=False))
    else:
        tells = [*lasting.effects(words, found.summary, plain)] if plain else []
        tells += lasting.noticing(words, told) if told else []
        print(
            terminal.plain(text([*overview(words, found, chances), Section(lasting.TITLE, tells)]))
        )
    for message in notices(found).values():
        print(terminal.plain(f"Warning: {message}"), file=sys.stderr)
