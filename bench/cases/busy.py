"""`churn random 128` in 16 MiB and the baseline pager, while every core runs a spinning process of normal
priority. Starvation would show as a long wait: the longest single touch in three seconds of random faults
under the same load, where anything over 100 ms counts as starved."""
import contextlib
import os

from bench.harness import Bench
from bench.results import Series, at_most, ratio_at_most
from bench.workloads import US_A_FAULT, baseline, churn, holding


def run(bench: Bench) -> None:
    with contextlib.ExitStack() as load:
        for core in os.sched_getaffinity(0):
            load.enter_context(bench.started("taskset", "-c", core, "sh", "-c", "while :; do :; done"))
        cost = bench.measure(US_A_FAULT, {"baseline": lambda: baseline(bench),
                                          "memtide": lambda: churn(bench).us_a_fault}, rounds=3)
        with holding(bench, ["--capacity", "2M"], 16) as holder:
            longest = [holder.longest_touch_ms() for _ in range(bench.size(3, 1))]
    bench.report("`random`, every core busy", cost["memtide"], cost["baseline"], ratio_at_most(1))
    bench.report("the longest touch, every core busy", Series("worst", "ms", [max(longest)]),
                 target=at_most(100))
