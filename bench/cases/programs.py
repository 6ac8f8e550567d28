"""Whole runs of real programs with default options, against the same without memtide; every output must equal
the native one. A program's memory is the peak of its paged memory in a run with no bound. At 100% it pays for
first touches and for the hits that `lru` observes. The jobs are in bench/jobs; `sort` sorts 40,000 random
lines of 512 bytes."""
import random
import sys
from functools import partial

from bench.harness import MIB, PAGE, ROOT, Bench, require

JOBS = ROOT / "bench" / "jobs"
ENVIRONMENT = {"LC_ALL": "C", "PYTHONHASHSEED": "0"}
PERCENTAGES = (100, 50, 25)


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


def measure_program(bench: Bench, name: str, command: list[str]) -> None:
    expected = bench.run(*command, env=ENVIRONMENT).stdout
    pages = bench.paged([], *command, env=ENVIRONMENT).totals["peak_paged_bytes"] // PAGE

    def paged_seconds(percentage: int) -> float:
        outcome = bench.paged(["--capacity", f"{pages * percentage // 100}p"], *command, env=ENVIRONMENT)
        require(outcome.stdout == expected, f"{name} printed something else at {percentage}%")
        require(percentage == 100 or outcome.totals["evictions"], f"{name} was not paged at {percentage}%")
        return outcome.seconds

    time = bench.measure("s", {"native": lambda: bench.run(*command, env=ENVIRONMENT).seconds,
                               **{f"{each}%": partial(paged_seconds, each) for each in PERCENTAGES}}, 3)
    for each in PERCENTAGES:
        bench.report(f"{name} in {each}% of its {pages * PAGE / MIB:.0f} MiB", time[f"{each}%"],
                     time["native"])


def run(bench: Bench) -> None:
    for name, command in commands(bench).items():
        measure_program(bench, name, command)
