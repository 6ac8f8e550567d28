"""Samples, targets, and the rows of the table that compares them."""
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Measure = Literal["value", "ratio", "speedup", "excess"]


def number(value: float) -> str:
    """Three significant digits, or all of a larger whole part; never an exponent."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    return f"{value:,.{max(0, 2 - math.floor(math.log10(abs(value))))}f}"


@dataclass(frozen=True)
class Series:
    """The samples of one variant, one for each round."""
    name: str
    unit: str
    samples: Sequence[float]

    @property
    def median(self) -> float:
        return statistics.median(self.samples)

    def text(self) -> str:
        spread = f"{number(min(self.samples))} to {number(max(self.samples))}"
        return f"{number(self.median)} {self.unit} ({spread if len(self.samples) > 1 else 'one run'})"

    def json(self) -> dict[str, object]:
        return {"name": self.name, "unit": self.unit, "median": self.median, "min": min(self.samples),
                "max": max(self.samples), "samples": list(self.samples)}


@dataclass(frozen=True)
class Target:
    """A bound on a row's median, or on how it compares with the median that it stands against."""
    measure: Measure
    side: Literal["at least", "at most"]
    bound: float

    def figure(self) -> str:
        return f"{round(self.bound, 3):,.10g}"

    def holds(self, value: float) -> bool:
        return value >= self.bound if self.side == "at least" else value <= self.bound


def times_as_fast(factor: float) -> Target:
    """For costs: the other's divided by ours is at least `factor`."""
    return Target("speedup", "at least", factor)


def ratio_at_most(ratio: float) -> Target:
    return Target("ratio", "at most", ratio)


def ratio_at_least(ratio: float) -> Target:
    return Target("ratio", "at least", ratio)


def more_by_at_most(difference: float) -> Target:
    return Target("excess", "at most", difference)


def at_most(value: float) -> Target:
    return Target("value", "at most", value)


def at_least(value: float) -> Target:
    return Target("value", "at least", value)


@dataclass(frozen=True)
class Row:
    label: str
    measured: Series
    against: Series | None = None
    target: Target | None = None

    @property
    def measure(self) -> Measure:
        if self.target:
            return self.target.measure
        return "ratio" if self.against else "value"

    @property
    def value(self) -> float:
        ours = self.measured.median
        if self.measure == "value":
            return ours
        if self.against is None:
            raise ValueError(f"the target of '{self.label}' needs a series to stand against")
        theirs = self.against.median
        if self.measure == "excess":
            return ours - theirs
        return ours / theirs if self.measure == "ratio" else theirs / ours

    @property
    def met(self) -> bool | None:
        return self.target.holds(self.value) if self.target else None

    def phrase(self, figure: str) -> str:
        unit = self.measured.unit
        return {"value": f"{figure} {unit}", "ratio": f"{figure}x", "speedup": f"{figure}x as fast",
                "excess": f"{figure} {unit} more"}[self.measure]

    def cells(self) -> list[str]:
        return [self.label,
                self.measured.text(),
                f"{self.against.name}: {self.against.text()}" if self.against else "",
                self.phrase(number(self.value)) if self.measure != "value" else "",
                f"{self.target.side} {self.phrase(self.target.figure())}" if self.target else "",
                {True: "met", False: "**missed**", None: ""}[self.met]]

    def json(self) -> dict[str, object]:
        return {"label": self.label, "measured": self.measured.json(),
                "against": self.against.json() if self.against else None,
                "measure": self.measure, "value": self.value,
                "target": {"side": self.target.side, "bound": self.target.bound} if self.target else None,
                "met": self.met}


def markdown_table(rows: Sequence[Row]) -> str:
    head = ["case", "median (range)", "against", "comparison", "target", "verdict"]
    lines = [head, ["---"] * len(head), *(row.cells() for row in rows)]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)
