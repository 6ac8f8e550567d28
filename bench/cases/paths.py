"""`churn random 128` in 16 MiB, with one thing changed at a time. The time of the touches, after the heap is
filled, is divided by the faults counted for them. The bare pager is `floor near move file`. Only root can
measure the users: both are `nobody`, one with a `/dev/userfaultfd` of its own in a mount namespace."""
import dataclasses
import os
import shutil
from functools import partial
from pathlib import Path

from bench.harness import Bench, Word
from bench.results import ratio_at_most
from bench.workloads import US_A_FAULT, churn, floor

DEVICE = Path("/dev/userfaultfd")
AS_NOBODY: list[Word] = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]
GRANT = ('mount -t tmpfs tmpfs /mnt; mknod -m 666 /mnt/node c "$1" "$2"; mount --bind /mnt/node "$3"; '
         'umount /mnt; shift 3; exec "$@"')


def as_nobody(bench: Bench, prefix: list[Word]) -> Bench:
    """The checkout may be closed to others, so it runs a copy."""
    (bench.scratch / "bench").mkdir(exist_ok=True)
    for name in ("memtide", "libmemtide.so", "bench/churn"):
        Path(shutil.copy(bench.build / name, bench.scratch / name)).chmod(0o755)
    bench.scratch.chmod(0o777)
    return dataclasses.replace(bench, build=bench.scratch, prefix=[*prefix, *AS_NOBODY])


def users(bench: Bench) -> dict[str, tuple[Bench, list[Word]]]:
    if os.geteuid():
        return {}
    number = DEVICE.stat().st_rdev
    grant: list[Word] = ["unshare", "--mount", "sh", "-ec", GRANT, "sh", os.major(number), os.minor(number),
                         DEVICE]
    return {"an ordinary user with the grant": (as_nobody(bench, grant), []),
            "an ordinary user with none": (as_nobody(bench, []), ["--unprivileged"])}


def us_a_fault(bench: Bench, options: list[Word]) -> float:
    return churn(bench, options).us_a_fault


def run(bench: Bench) -> None:
    changes = users(bench) | {"`--evict copy`": (bench, ["--evict", "copy"]),
                              "`--store lz4`": (bench, ["--store", "lz4"]),
                              "a plug-in policy": (bench, ["--policy", bench.build / "examples/mru.so"])}
    cost = bench.measure(US_A_FAULT, {"bare pager": lambda: floor(bench, "near", "move", "file"),
                                      "default": partial(us_a_fault, bench, []),
                                      **{name: partial(us_a_fault, *how) for name, how in changes.items()}})
    bench.report("default options", cost["default"], cost["bare pager"], ratio_at_most(1.1))
    for name in changes:
        bench.report(name, cost[name], cost["default"], ratio_at_most(1.4 if "copy" in name else 1.3))
