"""Simulate the tutorial's two workbooks: `python -m scripts.make_tutorial`."""

from lago_app.locations import ASSETS
from tests.intake import team

if __name__ == "__main__":
    for stage in (1, 2):
        visits, log = team.parts(stage, seed=3)
        content = team.workbook(visits.rename(columns={"Outcome": "Screened"}), log)
        (ASSETS / "tutorial" / f"stage-{stage}-simulated.xlsx").write_bytes(content)
