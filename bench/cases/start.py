"""Start-up is the whole of `memtide run --capacity 64M -- true` against `true`. A fork (whose child exits and
is waited for) and an exec are each the mean of 50 in a row, in a small C program."""
from functools import partial

from bench.harness import Bench, Word, require
from bench.results import more_by_at_most

OPTIONS = ["--capacity", "64M"]
REPEATS = 50


def native_ms(bench: Bench, call: str) -> float:
    return float(bench.run(bench.program("spawn"), call, REPEATS).stdout.split()[0])


def paged_ms(bench: Bench, call: str) -> float:
    outcome = bench.paged(OPTIONS, bench.program("spawn"), call, REPEATS)
    require(outcome.totals["processes"] == (1 + REPEATS if call == "fork" else 1), "not all were paged")
    return float(outcome.stdout.split()[0])


def run(bench: Bench) -> None:
    launcher: list[Word] = [bench.memtide, "run", "--quiet", *OPTIONS, "--"]
    cost = bench.measure("ms", {"native": lambda: bench.run("/bin/true").seconds * 1e3,
                                "memtide": lambda: bench.run(*launcher, "/bin/true").seconds * 1e3}, 51)
    bench.report("start-up", cost["memtide"], cost["native"], more_by_at_most(3))
    for call in ("fork", "exec"):
        cost = bench.measure("ms", {"native": partial(native_ms, bench, call),
                                    "memtide": partial(paged_ms, bench, call)})
        bench.report(f"each `{call}`", cost["memtide"], cost["native"], more_by_at_most(3))
