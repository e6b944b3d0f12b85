"""Checked access to the columns of a DataFrame or a dict of arrays."""

from collections.abc import Sized
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lago_core.arrays import Bools, Floats
from lago_core.errors import LagoError, quoted, require_type, suggestion
from lago_core.trial.labels import Labels, same_label

# Its square is still a finite number.
LARGEST_NUMBER = 1e100
DROP_MISSING = "Drop the rows with missing values first."


class Columns:
    """Reads columns by name, and refuses a value with its row, column and remedy."""

    def __init__(self, data: Any, outcome: str, row_numbers: ArrayLike | None) -> None:
        if not hasattr(data, "keys"):
            raise LagoError(
                f"data has type {type(data).__name__}, but must be a DataFrame or a dict of arrays."
            )
        self.data = data
        self.outcome = outcome
        column = self._column(outcome)
        self.length = len(column) if isinstance(column, Sized) else 1
        if not self.length:
            raise LagoError("The table has no rows to analyse. Add the trial's data.")
        numbers = np.arange(1, self.length + 1) if row_numbers is None else row_numbers
        self.row_numbers = np.asarray(numbers)

    def numbers(self, name: str, blanks: bool = False) -> Floats:
        """With `blanks`, a missing value is NaN and no fault."""
        values = self._values(name)
        if values.dtype.kind in "mMc":
            raise LagoError(
                f"Column '{name}' holds {values.dtype} values. Convert them to plain numbers."
            )
        try:
            if blanks and values.dtype.kind == "O":
                values = np.where(_missing(self._column(name), values), np.nan, values)
            numbers = values.astype(float)
        except (TypeError, ValueError) as error:
            raise LagoError(f"Column '{name}' must hold numbers: {error}. Correct it.") from error
        self.refuse(np.isnan(numbers) & (not blanks), name, values, DROP_MISSING)
        self.refuse(np.isinf(numbers), name, values, "Correct it, or drop the row.")
        self.refuse(np.abs(numbers) > LARGEST_NUMBER, name, values, "Use a larger unit.")
        return numbers

    def labels(self, name: str) -> Labels:
        column = self._column(name)
        if isinstance(column, Labels):
            return Labels.of(column)
        values = self._values(name)
        self.refuse(_missing(column, values), name, values, DROP_MISSING)
        if getattr(getattr(column, "dtype", None), "ordered", False):
            categories = getattr(column, "cat", column)
            levels = tuple(map(str, categories.categories))
            return Labels.of(Labels(np.asarray(categories.codes), levels))
        return Labels.of(values)

    def covariate(self, name: str) -> Floats | Labels:
        column = self._column(name)
        if isinstance(column, Labels) or str(getattr(column, "dtype", "")) == "category":
            return self.labels(name)
        values = self._values(name)
        is_text = values.dtype.kind in "OUST" and any(isinstance(v, str) for v in values)
        return self.labels(name) if is_text else self.numbers(name)

    def population(self, name: str) -> Floats:
        people = self.numbers(name)
        self.refuse(people < 0, name, people, "A center's population cannot be negative.")
        if not people.any():
            raise LagoError(f"'{name}' is 0 in every row, so it cannot weight the centers.")
        return people

    def weights(self, name: str | None) -> Floats:
        if name is None:
            return np.ones(self.length)
        weights = self.numbers(name)
        self.refuse(weights <= 0, name, weights, "A sampling weight must be above 0.")
        return weights

    def treated(self, arm: str, control: object) -> Bools:
        arms = self.labels(arm)
        matches = [same_label(level, str(control)) for level in arms.levels]
        if control is None or not any(matches):
            problem = "is not named" if control is None else f"'{control}' does not occur"
            raise LagoError(
                f"The control arm {problem}: column '{arm}' holds {quoted(arms.levels)}. "
                "Set control to one of them, or leave the arm column out."
            )
        return ~np.array(matches)[arms.codes]

    def refuse(self, wrong: Bools, name: str, values: NDArray[Any], remedy: str) -> None:
        """Refuse the first of the `wrong` rows, if there is one."""
        if wrong.any():
            row = int(wrong.argmax())
            value = f"{values[row]:.12g}" if isinstance(values[row], float) else values[row]
            raise LagoError(f"Row {self.row_numbers[row]} of column '{name}' is {value}. {remedy}")

    def _column(self, name: str) -> Any:
        require_type("A column's name", name, str, "'visits'")
        if name not in self.data:
            known = [str(column) for column in self.data]
            raise LagoError(f"There is no column '{name}'. {suggestion(str(name), known)}")
        return self.data[name]

    def _values(self, name: str) -> NDArray[Any]:
        column = self._column(name)
        masked = isinstance(column, np.ma.MaskedArray) and np.ma.is_masked(column)
        values = np.asarray(column.tolist() if masked else column)
        if values.dtype.kind == "U" and isinstance(column, list | tuple):
            # As text, a NaN among words would pass for the label "nan".
            values = np.array(column, object)
        if values.shape != (self.length,):
            raise LagoError(
                f"Column '{name}' has shape {values.shape}, but '{self.outcome}' has "
                f"{self.length} rows. Give one value per row."
            )
        return values


def _missing(column: Any, values: NDArray[Any]) -> Bools:
    if hasattr(column, "isna"):
        return np.asarray(column.isna())
    if values.dtype.kind == "O":
        return np.array([v is None or str(v) == "<NA>" or v != v for v in values.tolist()])
    return values != values
