"""A generated log of 10 million events (`bench/biglog.c`): 5 million faults at random in 4 GiB, each with one
of 20,000 stacks that are 30 deep. The report's time includes LFD, the miss-ratio curve and ten policies, on
as many cores as there are. Memory is the peak resident size that `wait4` gives."""
import os
import time

from bench.harness import Bench, Word, require
from bench.results import Series, at_most

MB = 1e6


def report(bench: Bench, *options: Word) -> tuple[float, float]:
    """Seconds, and megabytes at the peak."""
    start = time.perf_counter()
    with bench.started(bench.memtide, "report", "big.log", *options) as process:
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    require(status == 0, f"the report ended with wait status {status}")
    return seconds, usage.ru_maxrss * 1024 / MB


def run(bench: Bench) -> None:
    events = bench.size(10_000_000, 50_000)
    writing_ns = float(bench.run(bench.program("biglog"), "big.log", events).stdout)
    samples = bench.interleave({"`report`": lambda: report(bench),
                                "`report --html`": lambda: report(bench, "--html", "big.html")}, rounds=3)
    for name, pairs in samples.items():
        bench.report(f"{name}, time", Series(name, "s", [pair[0] for pair in pairs]), target=at_most(5))
        bench.report(f"{name}, memory", Series(name, "MB", [pair[1] for pair in pairs]), target=at_most(300))
    page_bytes, log_bytes = ((bench.scratch / name).stat().st_size for name in ("big.html", "big.log"))
    bench.report("the page", Series("page", "MB", [page_bytes / MB]), target=at_most(5))
    bench.report("the log's size", Series("log", "bytes an event", [log_bytes / events]))
    bench.report("writing the log", Series("writer", "ns an event", [writing_ns]), target=at_most(100))
