"""The tables of docs/fluctuation.md. In the manual, each stands between two marks that bear its name."""
import re
import statistics
from collections.abc import Mapping, Sequence

from bench.study import analyse
from bench.study.analyse import Program, columns, fluctuating, mean_ratio_to_lfd, percentile


def table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(line) + " |" for line in [head, ["---"] * len(head), *rows])


def programs_table(programs: Sequence[Program]) -> str:
    rows = []
    for each in programs:
        cells = each["live"]
        errors = [abs(cell["faults"] / cell["live"] - 1) for cell in cells]
        inside = sum(cell["faults_low"] <= cell["live"] <= analyse.high_of(cell) for cell in cells)
        rows.append([each["name"], f"{each['peak_pages'] / 256:.0f} MiB", f"{each['requests']:,}",
                     f"{inside} of {len(cells)}", f"{statistics.median(errors):.1%}", f"{max(errors):.1%}"])
    return table(["job", "peak", "requests in its trace", "live counts in the range", "error: median",
                  "worst"], rows)


def ranking_table(programs: Sequence[Program]) -> str:
    def best(program: Program, chosen: Sequence[analyse.Column]) -> str:
        return min(analyse.policies(program), key=lambda policy: mean_ratio_to_lfd(chosen, policy))

    rows = []
    for each in programs:
        moved = analyse.predict(each, analyse.at_mean_capacity, fluctuating(each))
        still = analyse.between_constants(each)
        beaten = sum(analyse.is_surely_beaten(column, one.winner)
                     for one, column in zip(moved, fluctuating(each)))
        rows.append([each["name"], f"`{best(each, columns(each, 'constant'))}`",
                     f"`{best(each, fluctuating(each))}`",
                     f"{beaten} of {len(moved)}",
                     f"{max(one.regret() for one in moved):.0%}",
                     f"{statistics.mean(one.reversed_share() for one in moved):.0%}",
                     f"{statistics.mean(one.reversed_share() for one in still):.0%}"])
    return table(["job", "best, constant", "best, fluctuating", "patterns with a surely better policy",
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


def parts(programs: Sequence[Program]) -> dict[str, str]:
    return {"programs": programs_table(programs), "ranking": ranking_table(programs),
            "lfd": lfd_table(programs), "prediction": prediction_table(programs)}


def fill(page: str, texts: Mapping[str, str]) -> str:
    def filled(match: re.Match[str]) -> str:
        name = match[1]
        return f"<!-- study: {name} -->\n{texts[name]}\n<!-- end -->" if name in texts else match[0]

    return re.sub(r"<!-- study: (\w+) -->\n.*?<!-- end -->", filled, page, flags=re.S)
