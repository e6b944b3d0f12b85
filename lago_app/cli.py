"""The `lago` command. Each subcommand is imported when it runs, to keep start-up short."""

import argparse
import gc
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, redirect_stdout
from difflib import get_close_matches
from importlib import import_module
from pathlib import Path
from types import ModuleType

COMMANDS = ("new", "analyze", "report", "simulate")
BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    _imported("lago_core")
    from lago_app.commands.terminal import Output
    from lago_core import LagoError

    words = list(sys.argv[1:] if arguments is None else arguments)
    command = words.pop(0) if words and words[0] in COMMANDS else "serve"
    with redirect_stdout(Output(sys.stdout)) as out, redirect_stderr(Output(sys.stderr)) as err:
        try:
            out.raw = err.raw = True  # The help and the server's log may have colours.
            if command == "serve" and words:
                _refuse_mistyped(words[0])
            options = vars(_parser(command).parse_args(words))
            out.raw = err.raw = command == "serve"
            _imported(f"lago_app.commands.{command}").run(**options)
            sys.stdout.flush()
        except LagoError as error:
            err.raw = False
            print(f"Error: {error}", file=sys.stderr)
            return BAD_INPUT
        except KeyboardInterrupt:
            return INTERRUPTED
    return 0


def _imported(name: str) -> ModuleType:
    """Imports leave next to no garbage, and looking for it takes a tenth of a short command."""
    if name not in sys.modules and gc.isenabled():
        gc.disable()
        try:
            import_module(name)
        finally:
            gc.freeze()
            gc.enable()
    return import_module(name)


def _refuse_mistyped(word: str) -> None:
    """A bare word that names no file was meant as a command."""
    from lago_core.errors import LagoError, quoted

    if word.isalpha() and not Path(word).exists():
        near = get_close_matches(word.casefold(), COMMANDS, n=1)
        advice = f"Did you mean 'lago {near[0]}'?" if near else f"Use {quoted(COMMANDS, 'or')}."
        raise LagoError(f"'{word}' is neither a command nor a file. {advice}")


def _parser(command: str) -> argparse.ArgumentParser:
    if command == "serve":
        return _app_parser()
    parser = argparse.ArgumentParser(f"lago {command}", allow_abbrev=False)
    if command == "new":
        parser.add_argument("table", type=Path, help="the trial's data")
        parser.add_argument("--outcome", metavar="COL", help="the outcome's column")
        parser.add_argument(
            "--components", nargs="+", default=[], metavar="COL", help="the columns of doses"
        )
        parser.add_argument("-o", "--output", type=Path, required=True, metavar="STUDY.toml")
        return parser
    if command == "simulate":
        parser.add_argument("design", help="a design file, or a preset's name")
        parser.add_argument("--trials", type=int, metavar="N", help="how many trials to simulate")
        parser.add_argument("--seed", type=int, metavar="S", help="the random seed")
        parser.add_argument(
            "-o", "--output", type=Path, metavar="FILE", help="the plan, as .html or .docx"
        )
    else:
        parser.add_argument("study", type=Path, help="a study file (.toml) or saved study (.lago)")
        parser.add_argument("--data", type=Path, metavar="FILE", help="replaces the study's table")
    if command == "report":
        parser.add_argument(
            "-o", "--output", type=Path, required=True, metavar="FILE", help=".html or .docx"
        )
    else:
        parser.add_argument("--json", action="store_true", dest="as_json", help="print JSON")
    return parser


def _app_parser() -> argparse.ArgumentParser:
    from lago_core import __version__

    parser = argparse.ArgumentParser(
        "lago",
        description="Open LAGO Workbench in the browser.",
        epilog="other commands, each with its own --help:\n"
        "  lago new TABLE -o STUDY     write a study for a table\n"
        "  lago analyze STUDY          print the analysis\n"
        "  lago report STUDY -o FILE   write the report\n"
        "  lago simulate DESIGN        simulate a trial design",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument(
        "study", type=Path, nargs="?", help="a table, study file or saved study to open"
    )
    parser.add_argument("--data", type=Path, metavar="FILE", help="replaces the study's table")
    parser.add_argument(
        "--port", type=int, help="the port to listen on (default: 8501 or next free)"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")
    parser.add_argument(
        "--classroom",
        action="store_true",
        help="serve the local network; each visitor's study is private and kept in memory only",
    )
    parser.add_argument(
        "--local-only",
        action="store_true",
        help="with --classroom: listen on this computer alone, to try a class out",
    )
    parser.add_argument("--version", action="version", version=f"LAGO Workbench {__version__}")
    return parser
