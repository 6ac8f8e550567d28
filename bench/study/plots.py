"""The figure of docs/fluctuation.md."""
import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bench.study import analyse
from bench.study.analyse import Program, columns, fluctuating

ORANGE = "#e8703a"


def load_pyplot() -> Any:
    """By name, since `make lint` and the tests do without it."""
    matplotlib = importlib.import_module("matplotlib")
    matplotlib.use("svg")
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "memtide", "font.size": 9,
                                "axes.spines.top": False, "axes.spines.right": False,
                                "figure.constrained_layout.use": True})
    return importlib.import_module("matplotlib.pyplot")


def ranking(pyplot: Any, programs: Sequence[Program]) -> Any:
    figure, axes = pyplot.subplots(1, len(programs), figsize=(11, 4), sharey=True)
    names = analyse.policies(programs[0])
    for axis, program in zip(axes, programs):
        axis.set_title(program["name"])
        chosen = columns(program, "constant") + fluctuating(program)
        losses = [[min(column["faults"][policy] / min(column["faults"][other] for other in names), 2)
                   for policy in names] for column in chosen]
        mesh = axis.imshow(losses, cmap="Blues", vmin=1, vmax=2, aspect="auto", interpolation="none")
        axis.axhline(len(columns(program, "constant")) - 0.5, color=ORANGE)
        axis.set_xticks(range(len(names)), names, rotation=90)
        axis.set_yticks(range(len(chosen)), [column["name"] for column in chosen], fontsize=7)
    figure.colorbar(mesh, ax=figure.axes, shrink=0.8, extend="max",
                    label="faults over the best policy's (predicted)")
    return figure


def draw(programs: Sequence[Program], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    ranking(load_pyplot(), programs).savefig(folder / "ranking.svg", metadata={"Date": None, "Creator": None})
