"""`lago simulate`: print how a design behaves, for a person or as JSON."""

import json
import math
import sys
from collections.abc import Iterator
from pathlib import Path

from lago_app.analysis.design.building import design_of, located
from lago_app.analysis.design.lasting import Stated, stated
from lago_app.analysis.design.presets import load_design
from lago_app.analysis.design.runs import Runner, Runs
from lago_app.commands import terminal
from lago_app.commands.writing import check_document, write_document
from lago_app.render.design.result import result
from lago_app.render.text import text
from lago_app.views.blocks import Section
from lago_app.views.design import lasting
from lago_app.views.design.notices import notices
from lago_app.views.design.results import overview
from lago_app.views.design.words import Words
from lago_core.simulation import Replicates, Summary, summarise, without_effect
from lago_core.simulation.honesty import Chances
from lago_core.simulation.limits import MAX_TRIALS, require_count
from lago_core.simulation.running import batches
from lago_core.simulation.sizing import Performance
from lago_core.simulation.variants import without_memory

Step = tuple[Replicates, ...]


def run(
    design: str, trials: int | None, seed: int | None, as_json: bool, output: Path | None = None
) -> None:
    """Ctrl-C prints the result of the trials so far."""
    if output:
        check_document(output)
    file = load_design(design)
    with located(design):
        planned = design_of(file)
    trials = file.simulation.trials if trials is None else trials
    seed = file.simulation.seed if seed is None else seed
    words = Words(file.changed("simulation", trials=trials, seed=seed), planned)
    picked = file.simulation.picked_trials
    require_count("picked_trials", picked, 0, MAX_TRIALS)
    versions = [planned, *[without_effect(planned)] * planned.truth.has_effect]
    null = versions[-1]
    versions += [without_memory(planned)] * bool(planned.memories)
    steps = zip(*(batches(version, trials, seed) for version in versions), strict=True)
    done, interrupted = _take(steps, trials)
    runner = Runs().runner(trials, seed, math.inf, lambda *_: None)
    if done:
        parts = zip(versions, zip(*done, strict=True), strict=True)
        known = {version: summarise(version, Replicates.joined(own)) for version, own in parts}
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
    write_document(document(words, findings(words, runner)), output)
    print(f"Wrote {output}", file=sys.stderr)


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
