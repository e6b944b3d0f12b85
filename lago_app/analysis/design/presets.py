"""Open a design by its file's path, or by the name of one that comes with the app."""

from functools import cache
from pathlib import Path

from lago_app.analysis.design.layouts import recommended
from lago_app.locations import ASSETS
from lago_app.schema.design import DesignFile, read_design
from lago_app.schema.files import MAX_SETTINGS_BYTES, read_file
from lago_core.errors import LagoError, suggestion
from lago_core.simulation.truth import USUAL_AUTOCORRELATION

STARTER = "starter"
PAPER = "paper"
"""How the names of the paper's simulations begin."""


@cache
def presets() -> dict[str, DesignFile]:
    paths = sorted((ASSETS / "presets").glob("*.toml"), key=lambda p: (PAPER in p.stem, p.stem))
    return {path.stem: read_design(path.read_bytes(), path.name) for path in paths}


def scratch() -> DesignFile:
    """What a new design starts as."""
    file = recommended(presets()[STARTER]).changed("analysis", randomized=True)
    return file.changed("outcome", autocorrelation=USUAL_AUTOCORRELATION)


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
