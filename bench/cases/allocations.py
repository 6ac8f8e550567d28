"""The real programs in half of their memory, with `--allocations` and with `--stacks` alone. The two must
print the same."""
from functools import partial

from bench.cases.programs import ENVIRONMENT, commands
from bench.harness import PAGE, Bench, require
from bench.results import ratio_at_most


def measure_program(bench: Bench, name: str, command: list[str]) -> None:
    unbounded = bench.paged([], *command, env=ENVIRONMENT)
    pages = unbounded.totals["peak_paged_bytes"] // PAGE // 2

    def seconds(option: str) -> float:
        outcome = bench.paged(["--capacity", f"{pages}p", "--log", bench.scratch / "run.log", option],
                              *command, env=ENVIRONMENT)
        require(outcome.stdout == unbounded.stdout, f"{name} printed something else with {option}")
        require(outcome.totals["evictions"], f"{name} was not paged")
        return outcome.seconds

    time = bench.measure("s", {each: partial(seconds, each) for each in ("--stacks", "--allocations")}, 3)
    bench.report(f"{name}: `--allocations`, against `--stacks`", time["--allocations"], time["--stacks"],
                 ratio_at_most(1.5))


def run(bench: Bench) -> None:
    for name, command in commands(bench).items():
        measure_program(bench, name, command)
