"""The touches of `churn random 64` in a capacity of 128 MiB, after the heap is filled, against the same
without memtide. Idle: the CPU time of every thread of the run, over a second in which the program waits for
input, with a control file watched and a log open."""
import time

from bench.harness import Bench, require
from bench.processes import tree_cpu_ns
from bench.results import Series, at_most, ratio_at_most
from bench.workloads import holding

SETTLING_SECONDS = 0.5


def idle_ms(bench: Bench) -> list[float]:
    with holding(bench, ["--capacity", "64M", "--control", "cap", "--log", "run.log"], 16) as holder:
        time.sleep(SETTLING_SECONDS)
        readings = [tree_cpu_ns(holder.launcher.pid)]
        for _ in range(bench.size(3, 1)):
            time.sleep(1)
            readings.append(tree_cpu_ns(holder.launcher.pid))
    require(readings[0] > 0, "this kernel does not account for threads' time in schedstat")
    return [(after - before) / 1e6 for before, after in zip(readings, readings[1:])]


def run(bench: Bench) -> None:
    touches = bench.size(50_000_000, 1_000_000)
    command = [str(bench.program("churn")), "random", str(bench.size(64, 8)), str(touches)]

    def paged() -> float:
        outcome = bench.paged(["--capacity", "128M"], *command)
        require(outcome.totals["faults"] and not outcome.totals["evictions"], "the program did not fit")
        return touch_ms(outcome.stdout)

    def touch_ms(output: str) -> float:
        return float(output.split()[0]) * touches / 1e3

    cost = bench.measure("ms", {"native": lambda: touch_ms(bench.run(*command).stdout), "memtide": paged},
                         rounds=7)
    bench.report("a program that fits", cost["memtide"], cost["native"], ratio_at_most(1.02))
    bench.report("CPU used while idle", Series("memtide", "ms a second", idle_ms(bench)), target=at_most(0))
