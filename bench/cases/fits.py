"""The touches of `churn random 64`, after the heap is filled, against the same without memtide: in 128 MiB,
and in 72 MiB, where the program only just fits. Idle: the CPU time of every
thread of the run while the program waits for input, with a control file watched and a log open."""
import time

from bench.harness import Bench, require
from bench.processes import tree_cpu_ns
from bench.results import Series, at_most, ratio_at_most
from bench.workloads import churn, holding

HEAP_MIB = 64
SETTLING_SECONDS = 0.5


def compare(bench: Bench, capacity_mib: int, touches: int, rounds: int) -> tuple[Series, Series]:
    def native() -> float:
        outcome = bench.run(bench.program("churn"), "random", HEAP_MIB // bench.size(1, 8),
                            touches // bench.size(1, 8))
        return float(outcome.stdout.split()[0]) * 1e3

    def paged() -> float:
        result = churn(bench, touches=touches, heap_mib=HEAP_MIB, capacity_mib=capacity_mib)
        require(result.totals["faults"] and not result.totals["evictions"], "the program did not fit")
        return result.us_a_touch * 1e3

    cost = bench.measure("ns a touch", {"native": native, "memtide": paged}, rounds)
    return cost["memtide"], cost["native"]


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
    bench.report("a program that fits", *compare(bench, 128, 50_000_000, rounds=7), ratio_at_most(1.02))
    bench.report("a program that only just fits", *compare(bench, 72, 50_000_000, rounds=7),
                 ratio_at_most(1.1))
    bench.report("CPU used while idle", Series("memtide", "ms a second", idle_ms(bench)), target=at_most(0))
