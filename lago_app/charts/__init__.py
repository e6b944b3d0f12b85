"""Altair charts, for the pages, the report and notebooks alike.

Building a chart costs more than the analysis that it shows, so each is written in two parts. A
public function works out the numbers, as named datasets. A private one, marked `@drawing`, says in
Altair how they look, and runs only once for each set of arguments:

    def power_curve(analysis: StudyAnalysis) -> Spec:
        datasets = {"curve": {"x": sizes, "y": power}}
        return _power_curve(datasets, "Centers")

    @drawing
    def _power_curve(title: str) -> alt.LayerChart:
        x, y = across("x", title), up("y", "Power", zero=True)
        line = layer("curve").mark_line(color=BLUE).encode(x, y)
        return chart("Power against the number of centers", [line])

- A drawing's arguments are hashable: titles, bounds and flags. Whatever a slider can change goes in
  a dataset, so that nothing is built again and the browser redraws in place.
- Field names are fixed. Users' text is a title or a value, never a field or part of an expression.
- A colour must show on a light page and on a dark one: see `style.py`.
- Whole charts are validated in the tests, not at run time: see `tests/app/conftest.py`.
"""
