"""`churn PATTERN 128` in 16 MiB, beside the baseline pager (`floor sleep copy file`) and the kernel's own
drop-and-touch cycle. The time of the touches, after the heap is filled, is divided by the faults counted
for them. In `scan` every touch is of an evicted page, so its time is divided by the touches."""
from bench.harness import Bench, require
from bench.results import ratio_at_most, times_as_fast
from bench.workloads import US_A_FAULT, baseline, churn, kernel_cycle


def scan(bench: Bench) -> float:
    result = churn(bench, ["--readahead"], "scan", touches=65536)
    fetched = result.totals["refaults"] + result.totals["prefetched"]
    require(fetched >= result.touches * 0.8, f"a scan of {result.touches} pages fetched only {fetched}")
    return result.us_a_touch


def run(bench: Bench) -> None:
    cost = bench.measure(US_A_FAULT, {
        "baseline": lambda: baseline(bench),
        "kernel": lambda: kernel_cycle(bench),
        "fifo": lambda: churn(bench, ["--policy", "fifo", "--store", "ram"]).us_a_fault,
        "one thread": lambda: churn(bench).us_a_fault,
        "two threads": lambda: churn(bench, threads=2).us_a_fault,
        "scan": lambda: scan(bench),
    })
    bench.report("the baseline pager", cost["baseline"], cost["kernel"])
    bench.report("`random`, `--policy fifo --store ram`", cost["fifo"], cost["baseline"], times_as_fast(3))
    bench.report("`random`, default options", cost["one thread"], cost["baseline"], times_as_fast(2))
    bench.report("`scan`, `--readahead`", cost["scan"], cost["baseline"], times_as_fast(10))
    bench.report("`random`, two threads", cost["two threads"], cost["one thread"], ratio_at_most(1))
