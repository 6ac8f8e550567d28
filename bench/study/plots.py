"""The figures of docs/fluctuation.md."""
import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bench.study import analyse
from bench.study.analyse import Program, columns, fluctuating, mean_ratio_to_lfd
from bench.study.tables import held_out

BLUE, ORANGE = "#2f7ed8", "#e8703a"


def load_pyplot() -> Any:
    """By name, since `make lint` and the tests do without it."""
    matplotlib = importlib.import_module("matplotlib")
    matplotlib.use("svg")
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "memtide", "font.size": 9,
                                "axes.spines.top": False, "axes.spines.right": False,
                                "figure.constrained_layout.use": True})
    return importlib.import_module("matplotlib.pyplot")


def panels(pyplot: Any, programs: Sequence[Program], **options: Any) -> tuple[Any, Any]:
    figure, axes = pyplot.subplots(-(-len(programs) // 3), 3, figsize=(9.5, 6), **options)
    for axis, program in zip(axes.flat, programs):
        axis.set_title(program["name"])
    return figure, zip(axes.flat, programs)


def distance_from_lfd(pyplot: Any, programs: Sequence[Program]) -> Any:
    figure, pairs = panels(pyplot, programs, sharey=True)
    everything = [column for each in programs for column in fluctuating(each)]
    names = sorted(analyse.policies(programs[0]), key=lambda policy: -mean_ratio_to_lfd(everything, policy))
    for axis, program in pairs:
        for label, chosen, colour, shift in (("constant", columns(program, "constant"), BLUE, 0.17),
                                             ("fluctuating", fluctuating(program), ORANGE, -0.17)):
            places = [index + shift for index in range(len(names))]
            ratios = [analyse.ratios_to_lfd(chosen, policy) for policy in names]
            axis.hlines(places, [min(each) for each in ratios], [max(each) for each in ratios], colour, lw=1)
            axis.plot([mean_ratio_to_lfd(chosen, policy) for policy in names], places, "o", color=colour,
                      markersize=4, label=label)
        axis.set_yticks(range(len(names)), names)
        axis.set_xscale("log", base=2)
        axis.xaxis.set_major_formatter("{x:g}")
        axis.set_xlim(left=1)
    figure.axes[0].legend(frameon=False)
    figure.supxlabel("faults over LFD's: mean and range (estimates)")
    return figure


def ranking(pyplot: Any, programs: Sequence[Program]) -> Any:
    figure, pairs = panels(pyplot, programs, sharey=True)
    names = analyse.policies(programs[0])
    for axis, program in pairs:
        chosen = columns(program, "constant") + fluctuating(program)
        losses = [[min(column["faults"][policy] / min(column["faults"][other] for other in names), 2)
                   for policy in names] for column in chosen]
        mesh = axis.imshow(losses, cmap="Blues", vmin=1, vmax=2, aspect="auto", interpolation="none")
        axis.axhline(len(columns(program, "constant")) - 0.5, color=ORANGE)
        axis.set_xticks(range(len(names)), names, rotation=90)
        axis.set_yticks(range(len(chosen)), [column["name"] for column in chosen], fontsize=7)
    figure.set_size_inches(9.5, 9)
    figure.colorbar(mesh, ax=figure.axes, shrink=0.4, extend="max",
                    label="faults over the best policy's (estimates)")
    return figure


def prediction(pyplot: Any, programs: Sequence[Program]) -> Any:
    figure, axis = pyplot.subplots(figsize=(7, 3.6))
    for model in analyse.MODELS:
        errors = [error for one in held_out(programs, model) for error in one.errors()]
        axis.plot([100 * analyse.percentile(errors, step / 200) for step in range(201)],
                  [step / 2 for step in range(201)], label=model)
    axis.set(xlim=(0, 60), ylim=(0, 100), xlabel="error of the predicted faults (%)",
             ylabel="held-out cells within that error (%)")
    axis.grid(alpha=0.3)
    axis.legend(frameon=False, loc="lower right")
    return figure


def draw(programs: Sequence[Program], folder: Path) -> None:
    pyplot = load_pyplot()
    folder.mkdir(parents=True, exist_ok=True)
    for name, plot in ("ranking", ranking), ("lfd", distance_from_lfd), ("prediction", prediction):
        plot(pyplot, programs).savefig(folder / f"{name}.svg", metadata={"Date": None, "Creator": None})
