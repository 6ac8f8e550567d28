"""Traces each job once, predicts its runs over the grid, and checks a sample of the predictions live."""
import json
from pathlib import Path
from typing import Any

from bench.study.jobs import Job
from bench.study.lab import Lab

POLICIES = ["lru", "fifo", "clock", "fwf", "rand", "mark", "lfu", "arc", "sieve", "s3fifo", "lfd"]
LIVE_POLICIES = ["lru", "fifo", "lfu", "sieve", "s3fifo"]
CONSTANTS = [30, 45, 60, 75, 90]

# The anonymous memory of a machine that builds and tests, each second. The job gets what that leaves.
RECORD = Path(__file__).with_name("machine.csv")

# A pattern and how many of its periods fit into the run.
BASIS_SQUARES = [("square:30%,90%", cycles) for cycles in (4, 16, 64)]
HELD_OUT = [("ramp:90%,30%", 1), ("ramp:30%,90%", 1), ("walk:30%,90%", 100), ("record:90%,30%", 1),
            ("sawtooth:90%,30%", 7), ("sine:30%,90%", 7), ("sine:30%,90%", 40), ("spike:90%,30%", 7),
            ("square:45%,75%", 40)]


def spec_of(shape: str, peak: int, period: str) -> str:
    name, sizes = shape.split(":")
    fields = [f"{peak * int(size[:-1]) // 100}p" for size in sizes.split(",")]
    head = f"csv:{RECORD.name}," if name == "record" else f"{name}:"
    return head + ",".join([*fields, period])


def occupancy(lab: Lab, spec: str, requests: int) -> tuple[list[tuple[int, int]], int]:
    """The requests served at each capacity, and the pages gained over the run."""
    lines = [line.split() for line in lab.memtide("schedule", spec).splitlines()]
    period = int(lines.pop()[0][:-1]) if lines[-1][1] == "repeat" else requests
    pages_in = {"p": 1, "M": 256, "G": 256 << 10}
    steps = [(start + int(when[:-1]), int(size[:-1]) * pages_in[size[-1]])
             for start in range(0, requests, period) for when, size in lines
             if start + int(when[:-1]) < requests]
    held: dict[int, int] = {}
    for (when, pages), (end, _) in zip(steps, [*steps[1:], (requests, 0)]):
        held[pages] = held.get(pages, 0) + end - when
    return sorted(held.items()), sum(max(0, after[1] - before[1]) for before, after in zip(steps, steps[1:]))


def column(lab: Lab, trace: str, option: str, **facts: Any) -> dict[str, Any]:
    rows = lab.predict(trace, POLICIES, option)
    return facts | {"faults": {policy: row["faults"] for policy, row in rows.items()},
                    "ranges": {policy: (row["faults_low"], row["faults_high"])
                               for policy, row in rows.items()}}


def predict_grid(lab: Lab, trace: str, requests: int, peak: int) -> list[dict[str, Any]]:
    columns = [column(lab, trace, f"--capacity={peak * each // 100}p", name=f"{each}%", role="constant",
                      held=[(peak * each // 100, requests)], gained_pages=0) for each in CONSTANTS]
    (lab.folder / RECORD.name).write_bytes(RECORD.read_bytes())
    for shape, cycles in BASIS_SQUARES + HELD_OUT:
        spec = spec_of(shape, peak, f"{requests // cycles}r")
        held, gained = occupancy(lab, spec, requests)
        columns.append(column(lab, trace, f"--schedule={spec}", name=f"{shape} x{cycles}", held=held,
                              role="square" if (shape, cycles) in BASIS_SQUARES else "held out",
                              gained_pages=gained))
    return columns


def check_live(lab: Lab, job: Job, trace: str, peak: int) -> list[dict[str, Any]]:
    """A live run cannot count requests, so the pattern here counts faults."""
    return [{"live": lab.paged(job, "run", f"--policy={policy}", option)["faults"], **row}
            for option in (f"--capacity={peak * 60 // 100}p",
                           f"--schedule={spec_of('sine:30%,90%', peak, f'{peak // 2}f')}")
            for policy, row in lab.predict(trace, LIVE_POLICIES, option).items()]


def measure_job(lab: Lab, job: Job) -> dict[str, Any]:
    trace, totals = lab.trace(job)
    peak = totals["peak_paged_bytes"] // 4096
    requests = json.loads(lab.memtide("sim", trace, "--json", "--quiet"))[0]["requests"]
    return {"name": job.name, "peak_pages": peak, "requests": requests,
            "columns": predict_grid(lab, trace, requests, peak), "live": check_live(lab, job, trace, peak)}
