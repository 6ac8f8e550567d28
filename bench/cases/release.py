"""This build beside the one given with `--release`, on the workloads of `start`, `fault` and `programs`. Both
are given the same options."""
import dataclasses
from functools import partial

from bench.cases.programs import jobs
from bench.cases.start import paged_ms
from bench.harness import Bench
from bench.results import more_by_at_most, ratio_at_most
from bench.workloads import US_A_FAULT, churn

FAULT_OPTIONS = {"default options": [], "`--window 75%`": ["--window", "75%"],
                 "`fifo` in RAM": ["--policy", "fifo", "--store", "ram"]}


def us_a_fault(bench: Bench, options: list[str]) -> float:
    return churn(bench, options).us_a_fault


def run(bench: Bench) -> None:
    sides = {"memtide": bench, "release": dataclasses.replace(bench, runs_release=True)}
    for call in ("fork", "exec"):
        cost = bench.measure("ms", {name: partial(paged_ms, side, call) for name, side in sides.items()}, 9)
        bench.report(f"each `{call}`", cost["memtide"], cost["release"], more_by_at_most(1))
    for label, options in FAULT_OPTIONS.items():
        cost = bench.measure(US_A_FAULT,
                             {name: partial(us_a_fault, side, options) for name, side in sides.items()}, 7)
        bench.report(f"a fault, {label}", cost["memtide"], cost["release"], ratio_at_most(1))
    for job in jobs(bench):
        cost = bench.measure("s", {name: partial(job.paged_seconds, side, 50, ["--readahead"])
                                   for name, side in sides.items()}, 3)
        bench.report(f"{job.name} in 50%, `--readahead`", cost["memtide"], cost["release"],
                     ratio_at_most(2 / 3))
