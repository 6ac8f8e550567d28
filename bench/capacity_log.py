"""A run's capacity over time, from its log."""
import csv
import io
from dataclasses import dataclass
from pathlib import Path

from bench.harness import Bench


@dataclass(frozen=True)
class CapacityLog:
    changes: list[tuple[float, int]]  # seconds and pages
    phases: list[float]  # when each began
    end: float

    def page_seconds(self, start: float, end: float) -> float:
        ends = [when for when, _ in self.changes[1:]] + [self.end]
        return sum(pages * max(0, min(until, end) - max(when, start))
                   for (when, pages), until in zip(self.changes, ends))

    def settled_pages(self, phase: int) -> float:
        """The mean over the last quarter of the phase."""
        start, end = [*self.phases, self.end][phase:phase + 2]
        return self.page_seconds(end - (end - start) / 4, end) * 4 / (end - start)


def read(bench: Bench, log: Path) -> CapacityLog:
    rows = csv.DictReader(io.StringIO(bench.run(bench.memtide, "report", "--csv", log).stdout))
    events = [(int(row["time_ns"]) / 1e9, row["kind"], row["value"], row["phase"]) for row in rows]
    phases: dict[str, float] = {}
    for when, _, _, phase in events:
        if phase:
            phases.setdefault(phase, when)
    return CapacityLog([(when, int(value)) for when, kind, value, _ in events if kind == "capacity"],
                       list(phases.values()), max(event[0] for event in events))
