"""`memtide sim --jobs 1` on 10 million Zipf(0.9) requests over a million pages, with room for 100,000. The
trace is an oracleGeneral file in the page cache, with scattered 64-bit ids. The time is that of the whole
command, reading included, and LFD works out the next uses itself. Memory is the peak resident set."""
import json
import os
import time
from dataclasses import dataclass
from functools import partial

from bench.harness import Bench, require
from bench.results import Series, at_least, at_most

TARGETS = {"lru": 30, "lfd": 8}


@dataclass(frozen=True)
class Replay:
    millions_a_second: float
    megabytes: float
    faults: int


def replay(bench: Bench, policy: str, requests: int) -> Replay:
    start = time.perf_counter()
    with bench.started(bench.memtide, "sim", "zipf.bin", "--policy", policy, "--jobs", 1, "--json",
                       "--capacity", f"{requests // 100}p") as process:
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        stdout, stderr = process.communicate()
    require(status == 0, f"sim failed: {stderr}")
    row = json.loads(stdout)[0]
    require(row["requests"] == requests, f"sim counted {row['requests']} of {requests} requests")
    return Replay(requests / seconds / 1e6, usage.ru_maxrss * 1024 / 1e6, row["faults"])


def run(bench: Bench) -> None:
    requests = bench.size(10_000_000, 100_000)
    bench.run(bench.program("zipf"), "zipf.bin", requests, requests // 10, "0.9")
    replays = bench.interleave({policy: partial(replay, bench, policy, requests) for policy in TARGETS})
    require(0 < replays["lfd"][0].faults < replays["lru"][0].faults, "LFD did not beat LRU")
    for policy, target in TARGETS.items():
        speeds = [one.millions_a_second for one in replays[policy]]
        sizes = [one.megabytes for one in replays[policy]]
        bench.report(f"`{policy}`, speed", Series(policy, "million requests a second", speeds),
                     target=at_least(target))
        bench.report(f"`{policy}`, memory", Series(policy, "MB", sizes), target=at_most(380))
