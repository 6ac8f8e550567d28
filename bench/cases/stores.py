"""`churn random 16` in 2 MiB under `fifo`, through each store: the time of the touches, divided by their
faults. Every touch writes, so a fault costs one read and one write. The NBD server is `nbdkit memory` on this
machine, so the figures hold no network's delay."""
import contextlib
import time
from collections.abc import Iterator
from functools import partial

from bench.harness import Bench, require
from bench.workloads import US_A_FAULT, churn


@contextlib.contextmanager
def nbd_export(bench: Bench) -> Iterator[str]:
    ready = bench.scratch / "nbdkit.pid"
    with bench.started("nbdkit", "-f", "-U", "nbd.socket", "-P", ready, "memory", "1G") as server:
        while not ready.exists():
            require(server.poll() is None, "nbdkit did not start")
            time.sleep(0.01)
        yield "nbd+unix:///?socket=nbd.socket"


def fault_cost(bench: Bench, store: str) -> float:
    options = ["--policy", "fifo", "--store", store, "--store-overwrite"]
    result = churn(bench, options, touches=3000, heap_mib=16, capacity_mib=2)
    require(not result.totals["store_errors"], f"the store {store} failed")
    return result.us_a_fault


def run(bench: Bench) -> None:
    with nbd_export(bench) as uri:
        stores = {name: name for name in ("ram", "file", "direct", "lz4", "zstd")} | {"NBD, Unix socket": uri}
        cost = bench.measure(US_A_FAULT,
                             {name: partial(fault_cost, bench, store) for name, store in stores.items()},
                             rounds=3)
    for name, series in cost.items():
        bench.report(f"`{name}`" if name.islower() else name, series, None if name == "ram" else cost["ram"])
