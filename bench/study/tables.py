"""The tables of docs/fluctuation.md, each between a pair of marks that bear its name."""
import re
import statistics
from collections.abc import Sequence

from bench.study import analyse
from bench.study.analyse import Program, columns, fluctuating, mean_ratio_to_lfd, percentile


def table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(line) + " |" for line in [head, ["---"] * len(head), *rows])


def programs_table(programs: Sequence[Program]) -> str:
    return table(["program", "peak", "requests in its log"],
                 [[each["name"], f"{each['peak_pages'] / 256:.1f} MiB", f"{each['requests']:,}"]
                  for each in programs])


def live_table(programs: Sequence[Program]) -> str:
    errors: dict[str, list[float]] = {}
    for cell in (cell for each in programs for cell in each["live"]):
        errors.setdefault(cell["policy"], []).append(abs(cell["replayed"] / cell["live"] - 1))
    return table(["policy", "cells run live", "replay's error: median", "worst"],
                 [[f"`{policy}`", str(len(each)), f"{statistics.median(each):.1%}", f"{max(each):.1%}"]
                  for policy, each in errors.items()])


def jitter_table(programs: Sequence[Program]) -> str:
    names = analyse.policies(programs[0])
    return table(["program", *(f"`{policy}`" for policy in names)],
                 [[each["name"], *(f"{analyse.jitter_ratio(each, policy):.2f}" for policy in names)]
                  for each in programs])


def ranking_table(programs: Sequence[Program]) -> str:
    def best(program: Program, chosen: Sequence[analyse.Column]) -> str:
        return min(analyse.policies(program), key=lambda policy: mean_ratio_to_lfd(chosen, policy))

    rows = []
    for each in programs:
        moved = analyse.predict(each, analyse.at_mean_capacity, fluctuating(each))
        still = analyse.between_constants(each)
        rows.append([each["name"], f"`{best(each, columns(each, 'constant'))}`",
                     f"`{best(each, fluctuating(each))}`",
                     f"{sum(one.regret() > analyse.TIE for one in moved)} of {len(moved)}",
                     f"{max(one.regret() for one in moved):.0%}",
                     f"{statistics.mean(one.reversed_share() for one in moved):.0%}",
                     f"{statistics.mean(one.reversed_share() for one in still):.0%}"])
    return table(["program", "best, constant", "best, fluctuating", "patterns with another winner",
                  "worst loss of the constant's winner", "pairs reversed by a pattern",
                  "pairs reversed by the next constant"], rows)


def lfd_table(programs: Sequence[Program]) -> str:
    still = [column for each in programs for column in columns(each, "constant")]
    moved = [column for each in programs for column in fluctuating(each)]
    rows = []
    for policy in sorted(analyse.policies(programs[0]), key=lambda name: mean_ratio_to_lfd(moved, name)):
        rows.append([f"`{policy}`"])
        for chosen in still, moved:
            worst = max(analyse.ratios_to_lfd(chosen, policy))
            rows[-1] += [f"{mean_ratio_to_lfd(chosen, policy):.2f}", f"{worst:.2f}"]
    return table(["policy", "constant: mean", "worst", "fluctuating: mean", "worst"], rows)


def held_out(programs: Sequence[Program], model: str) -> list[analyse.Prediction]:
    return [one for each in programs
            for one in analyse.predict(each, analyse.MODELS[model], columns(each, "held out"))]


def prediction_table(programs: Sequence[Program]) -> str:
    rows = []
    for model in analyse.MODELS:
        predictions = held_out(programs, model)
        errors = [error for one in predictions for error in one.errors()]
        rows.append([model, *(f"{percentile(errors, share):.1%}" for share in (0.5, 0.9, 1)),
                     f"{sum(one.regret() <= analyse.TIE for one in predictions)} of {len(predictions)}"])
    return table(["model", "error: median", "90th percentile", "worst", "winner foretold"], rows)


def pattern_table(programs: Sequence[Program]) -> str:
    errors: dict[str, dict[str, list[float]]] = {}
    for model in analyse.MODELS:
        for one in held_out(programs, model):
            errors.setdefault(one.pattern.split()[0], {}).setdefault(model, []).extend(one.errors())
    return table(["held-out pattern", *analyse.MODELS],
                 [[f"`{shape}`", *(f"{statistics.median(each):.1%}" for each in by_model.values())]
                  for shape, by_model in errors.items()])


def fill(page: str, programs: Sequence[Program], machine: str) -> str:
    parts = {"machine": machine, "programs": programs_table(programs), "ranking": ranking_table(programs),
             "lfd": lfd_table(programs), "prediction": prediction_table(programs),
             "patterns": pattern_table(programs), "live": live_table(programs),
             "jitter": jitter_table(programs)}
    return re.sub(r"<!-- study: (\w+) -->\n.*?<!-- end -->",
                  lambda match: f"<!-- study: {match[1]} -->\n{parts[match[1]]}\n<!-- end -->",
                  page, flags=re.S)
