"""`bench/phases.c` touches 16 MiB at random for about 1 s, then 1 MiB for about 3 s, under `lru`. A run
costs its faults plus the page-seconds of its capacity (`--rent fault=1,page=1`), taken from its log. The
constants tried are the large phase's size, and each phase's with room for the window. A settled capacity is
the mean over the last quarter of a phase. The stall is the pager's time, first touches included."""
from dataclasses import dataclass
from functools import partial

from bench import capacity_log
from bench.harness import Bench
from bench.results import Series, at_least, at_most, ratio_at_most


@dataclass(frozen=True)
class Tenancy:
    cost: float
    stall_percent: float
    settled_mib: tuple[float, float]


def tenancy(bench: Bench, *options: str) -> Tenancy:
    path = bench.scratch / "run.log"
    phases = bench.size(["4096:30000", "256:130000"], ["512:1000", "64:2000"])
    totals = bench.paged([*options, "--log", path], bench.program("phases"), *phases).totals
    log = capacity_log.read(bench, path)
    return Tenancy(totals["faults"] + log.page_seconds(0, log.end),
                   100 * totals["stall_seconds"] / totals["wall_seconds"],
                   (log.settled_pages(0) / 256, log.settled_pages(1) / 256))


def run(bench: Bench) -> None:
    constants = ["360p", "4100p", "5500p"]
    runs = bench.interleave({"--rent": partial(tenancy, bench, "--rent", "fault=1,page=1"),
                             "--target-stall": partial(tenancy, bench, "--target-stall", "5%"),
                             **{size: partial(tenancy, bench, "--capacity", size) for size in constants}},
                            rounds=1)
    costs = {name: Series(name, "units", [each.cost for each in samples]) for name, samples in runs.items()}
    best = min((costs[size] for size in constants), key=lambda series: series.median)
    bench.report("`--rent` against the best constant capacity", costs["--rent"], best, ratio_at_most(1))
    seeking = runs["--target-stall"]
    for phase, (name, target) in enumerate([("16 MiB", at_least(14)), ("1 MiB", at_most(2))]):
        bench.report(f"`--target-stall 5%` settles, in a phase of {name}, at",
                     Series("memtide", "MiB", [each.settled_mib[phase] for each in seeking]), target=target)
    bench.report("that run stalls for", Series("memtide", "%", [each.stall_percent for each in seeking]),
                 target=at_most(5))
