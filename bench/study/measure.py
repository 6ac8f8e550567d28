"""Records each program once, replays its log over the grid, and checks a sample of the replays live."""
import json
import random
import subprocess
import sys
from pathlib import Path
from typing import Any

from bench.harness import PAGE, ROOT, Bench, Word

JOBS = ROOT / "bench" / "jobs"
ENVIRONMENT = {"LC_ALL": "C", "PYTHONHASHSEED": "0", "PERL_HASH_SEED": "0", "PATH": "/usr/bin:/bin"}

WINDOW_PERCENT = 15
CONSTANTS = ["30%", "45%", "60%", "75%", "90%"]

# A pattern and how many of its periods fit into the run.
BASIS_SQUARES = [("square:30%,90%", cycles) for cycles in (4, 16, 64)]
HELD_OUT = [("ramp:90%,30%", 1), ("ramp:30%,90%", 1), ("walk:30%,90%", 100), ("walk:30%,90%", 1000),
            ("jitter:60%", 2000),
            *((shape, cycles) for cycles in (7, 40)
              for shape in ("sawtooth:30%,90%", "sawtooth:90%,30%", "triangle:30%,90%", "sine:30%,90%",
                            "spike:90%,30%", "spike:30%,90%", "square:45%,75%"))]

LIVE_POLICIES = "lru,clock,fifo,lfu,sieve,s3fifo"


def write_words(path: Path, lines: int) -> None:
    generator = random.Random(1)
    path.write_text("".join(" ".join(f"w{int(generator.paretovariate(0.35))}" for _ in range(6)) + "\n"
                            for _ in range(lines)))


def programs(folder: Path) -> dict[str, list[str]]:
    for name, lines in ("long.txt", 40_000), ("medium.txt", 6_000), ("short.txt", 2_500):
        write_words(folder / name, lines)
    return {
        "Python": [sys.executable, str(JOBS / "words.py"), "2000"],
        "SQLite": ["sqlite3", ":memory:", ".parameter set @rows 30000", f".read '{JOBS / 'table.sql'}'"],
        "sort": ["sort", "--parallel=1", "--buffer-size=64M", "long.txt"],
        "xz": ["xz", "-1", "-T1", "--stdout", "short.txt"],
        "Perl": ["perl", "-ne", '$n{$_}++ for split; END { print "$_ $n{$_}\\n" for sort keys %n }',
                 "medium.txt"],
        "gcc": ["gcc", "-O2", "-S", "-o", "-", "-D_GNU_SOURCE", f"-I{ROOT}", str(ROOT / "bench" / "hold.c")],
    }


def memtide(bench: Bench, *arguments: Word) -> bytes:
    return subprocess.run([str(word) for word in (bench.memtide, *arguments)], cwd=bench.scratch,
                          env=ENVIRONMENT, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, check=True,
                          timeout=1800).stdout


def sweep(bench: Bench, policies: str, capacities: list[str], schedules: list[str], *rest: Word) -> Any:
    return json.loads(memtide(bench, "sweep", "--quiet", "--json", "--policy", policies, "--capacity",
                              ",".join(capacities), *(f"--schedule={each}" for each in schedules), *rest))


def occupancy(bench: Bench, spec: str, requests: int) -> tuple[list[tuple[int, int]], int]:
    """The requests served at each capacity, and the pages gained over the run."""
    lines = [line.split() for line in memtide(bench, "schedule", spec).decode().splitlines()]
    period = int(lines.pop()[0][:-1]) if lines[-1][1] == "repeat" else requests
    pages_in = {"p": 1, "M": 256, "G": 256 << 10}
    steps = [(start + int(when[:-1]), int(size[:-1]) * pages_in[size[-1]])
             for start in range(0, requests, period) for when, size in lines
             if start + int(when[:-1]) < requests]
    held: dict[int, int] = {}
    for (when, pages), (end, _) in zip(steps, [*steps[1:], (requests, 0)]):
        held[pages] = held.get(pages, 0) + end - when
    return sorted(held.items()), sum(max(0, after[1] - before[1]) for before, after in zip(steps, steps[1:]))


def replay_grid(bench: Bench, log: Path, requests: int, peak: int) -> list[dict[str, Any]]:
    # What jitter costs can be told from a cliff in the curve only by holding its lower size too.
    control = f"{peak * 60 // 100 - 1}p"
    patterns = {f"{shape},{max(2, requests // cycles)}r": (shape, cycles)
                for shape, cycles in BASIS_SQUARES + HELD_OUT}
    columns: dict[str, dict[str, Any]] = {}
    for row in sweep(bench, "all", [*CONSTANTS, control], list(patterns), "--log", log)["rows"]:
        if row["setting"] not in columns:
            pattern = patterns.get(row["setting"])
            held, gained = (occupancy(bench, row["schedule"], requests) if pattern
                            else ([(row["capacity_pages"], requests)], 0))
            role = ("control" if row["setting"] == control else "constant" if not pattern
                    else "square" if pattern in BASIS_SQUARES else "held out")
            columns[row["setting"]] = {"name": f"{pattern[0]} x{pattern[1]}" if pattern else row["setting"],
                                       "role": role, "held": held, "gained_pages": gained, "faults": {}}
        columns[row["setting"]]["faults"][row["policy"]] = row["faults"]
    return list(columns.values())


def check_live(bench: Bench, command: list[str], log: Path, peak: int, window: int) -> list[dict[str, Any]]:
    """A live run cannot count requests, so the pattern here counts faults."""
    grid = [f"{peak * 60 // 100}p"], [f"sine:{peak * 30 // 100}p,{peak * 90 // 100}p,{peak}f"]
    replayed = sweep(bench, LIVE_POLICIES, *grid, "--log", log)["rows"]
    live = sweep(bench, LIVE_POLICIES, *grid, "--window", f"{window}p", "--store", "ram",
                 "--", *command)["rows"]
    return [{"policy": ours["policy"], "fluctuates": "schedule" in ours, "live": ours["faults"],
             "replayed": theirs["faults"]} for ours, theirs in zip(live, replayed, strict=True)]


def measure_program(bench: Bench, name: str, command: list[str]) -> dict[str, Any]:
    log, stats = bench.scratch / f"{name}.log", bench.scratch / "stats.json"
    memtide(bench, "run", "--quiet", "--stats", stats, "--", *command)
    window = json.loads(stats.read_text())["peak_paged_bytes"] // PAGE * WINDOW_PERCENT // 100
    memtide(bench, "run", "--quiet", "-p", "lru", "--window", f"{window}p", "--log", log,
            "--stats", stats, "--", *command)
    peak = json.loads(stats.read_text())["peak_paged_bytes"] // PAGE
    requests = json.loads(memtide(bench, "sim", log, "--json"))[0]["requests"]
    return {"name": name, "peak_pages": peak, "requests": requests,
            "columns": replay_grid(bench, log, requests, peak),
            "live": check_live(bench, command, log, peak, window)}
