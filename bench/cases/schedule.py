"""A square wave between 4 MiB and 8 MiB changes every 50 ms, over a program that sleeps and over one that
faults all the time. A change's lateness is its time in the log less its time in the schedule; a sample is the
greatest in one run."""
from functools import partial

from bench import capacity_log
from bench.harness import Bench, Word, require
from bench.results import at_most

STEP_SECONDS = 0.05


def greatest_lateness_ms(bench: Bench, *command: Word) -> float:
    log = bench.scratch / "run.log"
    bench.paged(["--schedule", f"square:4M,8M,{2 * STEP_SECONDS}s", "--log", log], *command)
    changes = capacity_log.read(bench, log).changes
    require(len(changes) > 1, "the capacity never changed")
    return max(when - step * STEP_SECONDS for step, (when, _) in enumerate(changes) if step) * 1e3


def run(bench: Bench) -> None:
    lateness = bench.measure("ms", {
        "sleeps": partial(greatest_lateness_ms, bench, "sleep", bench.size("1", "0.3")),
        "faults": partial(greatest_lateness_ms, bench, bench.program("phases"),
                          f"4096:{bench.size(15000, 8000)}"),
    }, rounds=3)
    for name, series in lateness.items():
        bench.report(f"a schedule's latest change, over a program that {name}", series, target=at_most(20))
