"""The study's arithmetic. A program and its columns are as measure.py leaves them."""
import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

Program = Mapping[str, Any]
Column = Mapping[str, Any]

# Counts closer than this are a tie: a prediction is no more exact.
TIE = 0.03


def high_of(row: Mapping[str, Any]) -> float:
    return math.inf if row["faults_high"] is None else float(row["faults_high"])


def is_surely_beaten(column: Column, policy: str) -> bool:
    """Whether another policy's whole range lies below this one's."""
    ranges = column["ranges"]
    return any(high is not None and high < ranges[policy][0]
               for other, (_, high) in ranges.items() if other != "lfd")


def columns(program: Program, role: str) -> list[Column]:
    return [column for column in program["columns"] if column["role"] == role]


def fluctuating(program: Program) -> list[Column]:
    return columns(program, "square") + columns(program, "held out")


def policies(program: Program) -> list[str]:
    return [policy for policy in program["columns"][0]["faults"] if policy != "lfd"]


def interpolate(x: float, points: Sequence[tuple[float, float]]) -> float:
    """Along straight lines between the sorted points, and level beyond them."""
    for (left, low), (right, high) in zip(points, points[1:]):
        if left <= x < right:
            return low + (high - low) * (x - left) / (right - left)
    return points[0][1] if x < points[0][0] else points[-1][1]


def percentile(values: Sequence[float], share: float) -> float:
    return sorted(values)[max(0, math.ceil(share * len(values)) - 1)]


def mean_over(column: Column, function: Callable[[float], float]) -> float:
    return float(sum(function(pages) * count for pages, count in column["held"]) /
                 sum(count for _, count in column["held"]))


def constant_faults(program: Program, policy: str, pages: float) -> float:
    curve = sorted((each["held"][0][0], math.log(each["faults"][policy]))
                   for each in columns(program, "constant"))
    return math.exp(interpolate(pages, curve))


def at_mean_capacity(program: Program, policy: str, column: Column) -> float:
    return constant_faults(program, policy, mean_over(column, float))


def averaged_curve(program: Program, policy: str, column: Column) -> float:
    return mean_over(column, lambda pages: constant_faults(program, policy, pages))


def with_refill(program: Program, policy: str, column: Column) -> float:
    """Adds a price for each page gained. The squares give it, at three rates of movement."""
    prices = []
    for square in columns(program, "square"):
        excess = square["faults"][policy] - averaged_curve(program, policy, square)
        prices.append((math.log(square["gained_pages"]), excess / square["gained_pages"]))
    gained: int = column["gained_pages"]
    price = interpolate(math.log(max(gained, 1)), sorted(prices))
    return averaged_curve(program, policy, column) + gained * price


MODELS = {"constant at the mean": at_mean_capacity, "averaged curve": averaged_curve,
          "averaged curve and refills": with_refill}


@dataclass(frozen=True)
class Prediction:
    program: str
    pattern: str
    faults: Mapping[str, float]
    predicted: Mapping[str, float]

    def errors(self) -> list[float]:
        return [abs(self.predicted[policy] / self.faults[policy] - 1) for policy in self.predicted]

    @property
    def winner(self) -> str:
        return min(self.predicted, key=lambda policy: self.predicted[policy])

    def regret(self) -> float:
        """How many more faults the predicted winner takes than the real one."""
        return self.faults[self.winner] / min(self.faults[policy] for policy in self.predicted) - 1

    def reversed_share(self) -> float:
        """Of the pairs of policies, those clearly in one order as predicted and in the other as found."""
        pairs = list(combinations(self.predicted, 2))
        return statistics.mean(order(self.predicted, *pair) * order(self.faults, *pair) < 0 for pair in pairs)


def order(faults: Mapping[str, float], first: str, second: str) -> int:
    return (faults[first] > faults[second] * (1 + TIE)) - (faults[second] > faults[first] * (1 + TIE))


def predict(program: Program, model: Callable[[Program, str, Column], float],
            targets: Sequence[Column]) -> list[Prediction]:
    return [Prediction(program["name"], column["name"], column["faults"],
                       {policy: model(program, policy, column) for policy in policies(program)})
            for column in targets]


def between_constants(program: Program) -> list[Prediction]:
    """The yardstick for a change of ranking: each constant capacity, foretold by the next smaller."""
    constants = columns(program, "constant")
    return [Prediction(program["name"], larger["name"], larger["faults"],
                       {policy: smaller["faults"][policy] for policy in policies(program)})
            for smaller, larger in zip(constants, constants[1:])]


def ratios_to_lfd(chosen: Sequence[Column], policy: str) -> list[float]:
    return [column["faults"][policy] / column["faults"]["lfd"] for column in chosen]


def mean_ratio_to_lfd(chosen: Sequence[Column], policy: str) -> float:
    return statistics.geometric_mean(ratios_to_lfd(chosen, policy))
