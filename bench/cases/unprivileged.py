"""What `--unprivileged` costs. A `read` of one byte into a resident page, against the same through a bare
gate. And the faults of the real programs in half their memory, against those of a run with the permission;
without one, both runs are of the same kind."""
from functools import partial

from bench.cases.calls import ns_a_call
from bench.cases.programs import ENVIRONMENT, commands
from bench.harness import PAGE, Bench, require
from bench.results import ratio_at_most


def measure_reads(bench: Bench) -> None:
    program, count = bench.program("reads"), bench.size(100_000, 5_000)

    def paged() -> float:
        outcome = bench.paged(["--capacity", "64M", "--unprivileged"], program, count)
        require(outcome.totals["faults"] > 0, "the program was not paged")
        return ns_a_call(outcome)

    cost = bench.measure("ns", {"bare gate": lambda: ns_a_call(bench.run(program, count, "dispatch")),
                                "memtide": paged}, 9)
    bench.report("a small `read` with no permission", cost["memtide"], cost["bare gate"], ratio_at_most(1.5))


def measure_faults(bench: Bench, name: str, command: list[str]) -> None:
    pages = bench.paged([], *command, env=ENVIRONMENT).totals["peak_paged_bytes"] // PAGE

    def faults(*options: str) -> float:
        totals = bench.paged(["--capacity", f"{pages // 2}p", *options], *command, env=ENVIRONMENT).totals
        require(totals["evictions"], f"{name} was not paged")
        return float(totals["faults"])

    count = bench.measure("faults", {"permitted": faults, "memtide": partial(faults, "--unprivileged")}, 1)
    bench.report(f"{name} with no permission", count["memtide"], count["permitted"], ratio_at_most(1.05))


def run(bench: Bench) -> None:
    measure_reads(bench)
    for name, command in list(commands(bench).items())[:bench.size(4, 1)]:
        measure_faults(bench, name, command)
