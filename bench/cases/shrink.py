"""An idle program holds 1 GiB of dirty pages, and 64M is written to its control file. The shrink has started
when the kernel's `RssAnon` has fallen by 1 MiB, and ended when that is within the capacity plus 6 MiB plus
1.5% of the heap. The plain write fills a heap of as many bytes, and then puts it, 1 MiB a call, into an
unlinked file on the same file system; like the `file` store it does not wait for the disk."""
import os
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from bench.harness import MIB, Bench, require
from bench.processes import anonymous_bytes
from bench.results import Series, at_most, ratio_at_least
from bench.workloads import holding


@dataclass(frozen=True)
class Transfer:
    mib: float
    seconds: float
    start_seconds: float = 0


def wait_for_fall(pid: int, bound_bytes: float, poll_seconds: float) -> float:
    deadline = time.perf_counter() + 120
    while anonymous_bytes(pid) > bound_bytes:
        require(time.perf_counter() < deadline, f"RssAnon never fell to {bound_bytes / MIB:.0f} MiB")
        time.sleep(poll_seconds)
    return time.perf_counter()


def shrink(bench: Bench, from_mib: int, to_mib: int) -> Transfer:
    control = bench.scratch / "cap"
    options = ["--capacity", f"{from_mib}M", "--control", str(control), "--store", f"file:{bench.scratch}"]
    with holding(bench, options, from_mib) as holder:
        time.sleep(0.1)
        before = anonymous_bytes(holder.pid)
        require(before > from_mib * MIB * 0.99, "the heap was not resident")
        bound = (to_mib + 6 + from_mib * 0.015) * MIB
        asked = time.perf_counter()
        control.write_text(f"{to_mib}M\n")
        started = wait_for_fall(holder.pid, before - MIB, 0.0002)
        ended = wait_for_fall(holder.pid, bound, 0.002)
    return Transfer((before - bound) / MIB, ended - asked, started - asked)


def write_plainly(folder: Path, mib: int) -> Transfer:
    heap = memoryview(os.urandom(MIB) * mib)
    with tempfile.TemporaryFile(dir=folder, buffering=0) as file:
        start = time.perf_counter()
        written = sum(file.write(heap[at:at + MIB]) for at in range(0, len(heap), MIB))
        return Transfer(written / MIB, time.perf_counter() - start)


def write_in_child(bench: Bench, mib: int) -> Transfer:
    """The peak size of this process would be counted in that of every program that it starts later."""
    with ProcessPoolExecutor(1) as child:
        return child.submit(write_plainly, bench.scratch, mib).result()


def run(bench: Bench) -> None:
    from_mib, to_mib = bench.size((1024, 64), (64, 4))
    transfers = bench.interleave({"memtide": lambda: shrink(bench, from_mib, to_mib),
                                  "plain write": lambda: write_in_child(bench, from_mib - to_mib)}, rounds=3)
    speed = {name: Series(name, "MiB/s", [each.mib / each.seconds for each in samples])
             for name, samples in transfers.items()}
    shrinks = transfers["memtide"]
    bench.report(f"a shrink from {from_mib} MiB to {to_mib} MiB", speed["memtide"], speed["plain write"],
                 ratio_at_least(0.5))
    bench.report("that shrink starts after",
                 Series("memtide", "ms", [each.start_seconds * 1e3 for each in shrinks]), target=at_most(10))
    bench.report("that shrink ends after", Series("memtide", "ms", [each.seconds * 1e3 for each in shrinks]))
