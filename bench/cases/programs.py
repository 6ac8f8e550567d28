"""Whole runs of real programs, against the same without memtide; every output must equal the native one. A
program's memory is the peak of its paged memory in a run with no bound. The jobs are in bench/jobs; `sort`
sorts 40,000 random lines of 512 bytes."""
import random
import sys
from dataclasses import dataclass
from functools import partial

from bench.harness import MIB, PAGE, ROOT, Bench, require
from bench.results import ratio_at_most

JOBS = ROOT / "bench" / "jobs"
ENVIRONMENT = {"LC_ALL": "C", "PYTHONHASHSEED": "0"}
SETTINGS: list[tuple[int, list[str]]] = [(110, []), (50, []), (25, []), (110, ["--readahead"]),
                                         (50, ["--readahead"])]


def commands(bench: Bench) -> dict[str, list[str]]:
    generator = random.Random(1)
    lines = (generator.randbytes(256).hex() + "\n" for _ in range(bench.size(40_000, 10_000)))
    (bench.scratch / "lines").write_text("".join(lines))
    return {
        "Python": [sys.executable, str(JOBS / "words.py"), str(bench.size(100_000, 30_000))],
        "SQLite": ["sqlite3", ":memory:", f".parameter set @rows {bench.size(100_000, 20_000)}",
                   f".read '{JOBS / 'table.sql'}'"],
        "sort": ["sort", "--buffer-size=256M", "lines"],
        "g++": ["g++", "-O1", "-S", "-o", "-", str(JOBS / "containers.cc")],
    }


@dataclass(frozen=True)
class Job:
    name: str
    command: list[str]
    expected: str
    pages: int

    def paged_seconds(self, bench: Bench, percentage: int, options: list[str]) -> float:
        outcome = bench.paged(["--capacity", f"{self.pages * percentage // 100}p", *options], *self.command,
                              env=ENVIRONMENT)
        require(outcome.stdout == self.expected, f"{self.name} printed something else at {percentage}%")
        require(outcome.totals["evictions" if percentage < 100 else "faults"],
                f"{self.name} was not paged at {percentage}%")
        return outcome.seconds


def jobs(bench: Bench) -> list[Job]:
    return [Job(name, command, bench.run(*command, env=ENVIRONMENT).stdout,
                bench.paged([], *command, env=ENVIRONMENT).totals["peak_paged_bytes"] // PAGE)
            for name, command in commands(bench).items()]


def measure_job(bench: Bench, job: Job) -> None:
    size = f"{job.pages * PAGE / MIB:.0f} MiB"
    settings = {f"{job.name} in {percentage}% of its {size}{''.join(f', `{each}`' for each in options)}":
                (percentage, options) for percentage, options in SETTINGS}
    time = bench.measure("s", {"native": lambda: bench.run(*job.command, env=ENVIRONMENT).seconds,
                               **{label: partial(job.paged_seconds, bench, *setting)
                                  for label, setting in settings.items()}}, 3)
    for label, (percentage, options) in settings.items():
        bench.report(label, time[label], time["native"],
                     ratio_at_most(1.3) if options and percentage > 100 else None)


def run(bench: Bench) -> None:
    for job in jobs(bench):
        measure_job(bench, job)
