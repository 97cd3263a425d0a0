"""The one map to [-1, 1] through which labels and the predictions of them go."""

from dataclasses import dataclass, replace

import numpy as np

Key = float | str  # A label is identified by its number, so that 1 and 1.0 agree, or else by its folded text.


@dataclass(frozen=True)
class Line:
    """The linear map that takes `low` to -1 and `high` to +1. Either may be the larger.

    >>> Line(100, 300)(np.array([100, 250])).tolist()
    [-1.0, 0.5]
    """

    low: float
    high: float

    def __call__(self, numbers: np.ndarray) -> np.ndarray:
        """Return the numbers on the game's scale."""
        return (numbers / 2 - self.low / 2) / (self.high / 2 - self.low / 2) * 2 - 1  # Halves cannot overflow.

    def inverse(self, values: np.ndarray) -> np.ndarray:
        """Return the numbers that `values` on the game's scale stand for."""
        return self.low * (1 - values) / 2 + self.high * (1 + values) / 2

    def covering(self, numbers: np.ndarray) -> "Line":
        """Return the rising line, widened so that `numbers` too land in [-1, 1]."""
        return Line(min(self.low, float(numbers.min())), max(self.high, float(numbers.max())))

    @property
    def sentence(self) -> str:
        """The map in words."""
        return f"rescaled linearly: {self.low:.15g} became -1, and {self.high:.15g} became +1."


@dataclass(frozen=True, eq=False)
class Labels:
    """A column of labels, and how they were mapped.

    Attributes:
        values: [R] In [-1, 1], NaN where the label is missing.
        numbers: [R] The labels as the file has them, NaN where they are no numbers.
        mapping: A sentence on the map.
        line: The map, where it is linear: for regression, and for two numbers.
        classes: The spelling of each class, and `positive` the one that is +1. Regression has none.
        shared: Whether the line was fitted to predictions too.
    """

    values: np.ndarray
    numbers: np.ndarray
    mapping: str
    line: Line | None
    classes: dict[Key, str]
    positive: Key | None = None
    shared: bool = False

    @property
    def binary(self) -> bool:
        """Whether the labels are classes, and so ±1."""
        return bool(self.classes)

    def on(self, line: Line) -> "Labels":
        """Return the labels as numbers, under a map that they share with predictions."""
        return Labels(line(self.numbers), self.numbers, f"The labels were {line.sentence}", line, {}, shared=True)

    def narrowed(self) -> "Labels":
        """Return numeric labels on a scale that runs from their own least to their own greatest."""
        low, high = float(self.numbers.min()), float(self.numbers.max())
        return self.on(Line(low, high)) if not self.binary and low < high else self

    def take(self, rows: np.ndarray) -> "Labels":
        """Return the labels of these rows, under the same map."""
        return replace(self, values=self.values[rows], numbers=self.numbers[rows])
