"""Sets the predictions of `sim --live`, `size` and `report` beside live runs of the small jobs."""
import json
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import Any

from bench.harness import PAGE
from bench.study import analyse, jobs
from bench.study.jobs import Job
from bench.study.lab import Lab
from bench.study.tables import table

POLICIES = ["lru", "fifo", "clock", "arc", "s3fifo", "mark", "rand", "fwf", "lfru", "lfu", "sieve"]
PERCENTAGES = (25, 50, 75)


@dataclass(frozen=True)
class Cell:
    live: int
    row: dict[str, Any]

    @property
    def error(self) -> float:
        return float(abs(self.row["faults"] / self.live - 1))

    @property
    def width(self) -> float:
        return float((analyse.high_of(self.row) - self.row["faults_low"]) / self.row["faults"])

    @property
    def in_range(self) -> bool:
        return bool(self.row["faults_low"] <= self.live <= analyse.high_of(self.row))


def settings(lab: Lab, job: Job) -> list[str]:
    peak = lab.peak_pages(job)
    return [*(f"--capacity={peak * each // 100}p" for each in PERCENTAGES),
            f"--schedule=square:{peak // 4}p,{peak * 3 // 4}p,{peak // 2}f"]


def live_faults(lab: Lab, job: Job, policy: str, setting: str) -> int:
    return int(lab.paged(job, "run", f"--policy={policy}", setting)["faults"])


def cells_of(lab: Lab, job: Job) -> list[Cell]:
    return [Cell(live_faults(lab, job, policy, setting), row) for setting in settings(lab, job)
            for policy, row in lab.predict(lab.trace(job)[0], POLICIES, setting).items()]


def prediction_table(lab: Lab, chosen: Sequence[Job]) -> str:
    cells = [cell for job in chosen for cell in cells_of(lab, job)]
    rows = []
    for policy in [*POLICIES, None]:
        own = [cell for cell in cells if policy in (None, cell.row["policy"])]
        rows.append([f"`{policy}`" if policy else "all",
                     f"{statistics.median(cell.error for cell in own):.1%}",
                     *(f"{max(cell.error for cell in own if ('schedule' in cell.row) == waves):.1%}"
                       for waves in (False, True)),
                     f"{sum(cell.in_range for cell in own)} of {len(own)}",
                     f"{statistics.median(cell.width for cell in own):.1%}"])
    return table(["policy", "median error", "worst, constant", "worst, square wave",
                  "live count in the range", "median width"], rows)


def time_ratio(lab: Lab, job: Job) -> float:
    """One straight after the other, so that both meet the same load."""
    def seconds(verb: str, *options: str) -> float:
        return float(lab.execute(job, lab.build / "memtide", verb, "-q", *options, "--")["seconds"])

    return float(lab.kept(["time", *job.command],
                          lambda: seconds("size") / seconds("run", settings(lab, job)[0])))


def size_table(lab: Lab, chosen: Sequence[Job]) -> str:
    rows = []
    for job in chosen:
        size, peak = lab.paged(job, "size"), lab.peak_pages(job)
        curve = [(point["capacity_bytes"] / PAGE, point["faults"]) for point in size["curve"]]
        runs = [lab.paged(job, "run", "--policy=lru", setting) for setting in settings(lab, job)[:-1]]
        rows.append([f"{job.name}, {peak / 256:.0f} MiB",
                     *(f"{analyse.interpolate(peak * each // 100, curve) / run['faults'] - 1:+.1%}"
                       for each, run in zip(PERCENTAGES, runs)),
                     f"{time_ratio(lab, job):.2f}"])
    return table(["program", *(f"error at {each}%" for each in PERCENTAGES), "time, over a run's at 25%"],
                 rows)


def window_table(lab: Lab, chosen: Sequence[Job]) -> str:
    return table(["program", *(f"{each}%" for each in PERCENTAGES), "square wave"], [
        [job.name, *(f"{live_faults(lab, job, 'lru', setting) / fixed['faults'] - 1:+.1%}"
                     for setting in settings(lab, job)
                     for fixed in [lab.paged(job, "run", "--window=75%", setting)])] for job in chosen])


def ranking_sentence(lab: Lab, chosen: Sequence[Job]) -> str:
    verdicts = []
    for job in chosen:
        for setting in settings(lab, job)[:-1]:
            log = f"{job.name}-{setting.split('=')[1]}.log"
            lab.paged(job, "run", setting, f"--log={log}")
            rows = json.loads(lab.memtide("report", log, "--json", "--full"))["replay"]["policies"]
            live = {policy: live_faults(lab, job, policy, setting) for policy in POLICIES}
            verdicts += [live[a["policy"]] < live[b["policy"]]
                         for a, b in permutations(rows, 2) if analyse.high_of(a) < b["faults_low"]]
    return (f"The reports of {len(chosen) * len(PERCENTAGES)} ordinary logs ranked {len(verdicts)} pairs of "
            f"policies, and the live runs bore out {sum(verdicts)}.")


def measure(lab: Lab) -> dict[str, str]:
    chosen = jobs.small(lab.folder)
    return {"accuracy": prediction_table(lab, chosen), "size": size_table(lab, chosen),
            "window": window_table(lab, chosen), "rankings": ranking_sentence(lab, chosen)}
