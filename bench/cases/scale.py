"""`churn random` with 4 GiB of heap in 256 MiB, once, between two runs with a tenth of both. Metadata is the
peak of `RssAnon` plus `RssShmem` over the launcher, the supervisor and the program, less the capacity,
divided by the pages touched; so it includes all of memtide's fixed costs."""
from concurrent.futures import ThreadPoolExecutor, wait
from os import getpid

from bench.harness import MIB, Bench
from bench.processes import tree, tree_memory_bytes
from bench.results import Series, at_most, ratio_at_most
from bench.workloads import US_A_FAULT, Churn, churn


def watched_churn(bench: Bench, heap_mib: int) -> tuple[Churn, int]:
    """Also gives the peak memory of the run. Both sizes are watched, so that both bear the cost."""
    peak_bytes = 0
    with ThreadPoolExecutor(1) as pool:
        result = pool.submit(churn, bench, touches=40000, heap_mib=heap_mib, capacity_mib=heap_mib / 16)
        while not wait([result], timeout=0.25).done:
            launchers = tree(getpid())[1:2]
            peak_bytes = max([peak_bytes, *map(tree_memory_bytes, launchers)])
    return result.result(), peak_bytes


def run(bench: Bench) -> None:
    heap_mib = bench.size(4096, 1024)
    before, _ = watched_churn(bench, heap_mib // 10)
    large, peak_bytes = watched_churn(bench, heap_mib)
    after, _ = watched_churn(bench, heap_mib // 10)
    label = f"{large.totals['peak_paged_bytes'] // MIB} MiB in {large.totals['capacity_bytes'] // MIB} MiB"
    bench.report(f"`random`, {label}", Series("large", US_A_FAULT, [large.us_a_fault]),
                 Series("a tenth of both", US_A_FAULT, [before.us_a_fault, after.us_a_fault]),
                 ratio_at_most(1.3))
    metadata = (peak_bytes - large.totals["capacity_bytes"]) / large.totals["first_touches"]
    bench.report("metadata in that run", Series("large", "bytes a page", [metadata]), target=at_most(48))
