"""Open a design by its file's path, or by the name of one that comes with the app."""

from functools import cache
from pathlib import Path

from lago_app.analysis.design.layouts import recommended
from lago_app.locations import ASSETS
from lago_app.schema.design import DesignFile, read_design
from lago_app.schema.files import MAX_SETTINGS_BYTES, read_file
from lago_app.schema.study import NEW_GOAL
from lago_core.errors import LagoError, suggestion
from lago_core.simulation.truth import USUAL_AUTOCORRELATION

STARTER = "starter"
PAPER = "paper"
"""How the names of the paper's simulations begin."""
AVERAGED_TRIALS = 300
"""They take about a minute, and leave a power near 90% with an error of under two points."""


@cache
def presets() -> dict[str, DesignFile]:
    paths = sorted((ASSETS / "presets").glob("*.toml"), key=lambda p: (PAPER in p.stem, p.stem))
    return {path.stem: read_design(path.read_bytes(), path.name) for path in paths}


def scratch() -> DesignFile:
    """What a new design starts as: a trial that is analysed and adapted as a new study is."""
    file = recommended(presets()[STARTER]).changed("analysis", randomized=True, band="this-center")
    file = file.put("goal.unreachable", NEW_GOAL.unreachable)
    return with_forecast(file.changed("outcome", autocorrelation=USUAL_AUTOCORRELATION))


def with_forecast(file: DesignFile, forecast: str | None = "averaged") -> DesignFile:
    """By default the one that a new study gets, on as many trials as can be waited for."""
    fewer = file.simulation.averaged_trials or AVERAGED_TRIALS
    file = file.changed("simulation", averaged_trials=fewer if forecast == "averaged" else None)
    return file.changed("analysis", forecast=forecast)


def load_design(name: str) -> DesignFile:
    """A preset's name means the preset, whatever files lie about; `./name` means a file."""
    if name in presets():
        return presets()[name]
    path = Path(name)
    try:
        return read_design(read_file(path, MAX_SETTINGS_BYTES), path.name)
    except LagoError as error:
        if path.name == name and not path.suffix and "does not exist" in str(error):
            advice = suggestion(name, presets())
            raise LagoError(f"'{name}' is neither a file nor a preset. {advice}") from error
        raise
