"""Prints how near a live LRU run comes to true LRU, which a lackey trace of the same program gives.

usage: window_accuracy.py BUILD
"""
import json
import subprocess
import sys
import tempfile
from pathlib import Path

KERNELS = ["heapsort", "histogram", "search"]
WINDOWS = ["100%", "90%", "75%", "50%", "25%", "10%"]
DATA_PAGES = 256
CAPACITY = "100p"


def output(*command: str | Path) -> str:
    return subprocess.run(command, check=True, text=True, stdout=subprocess.PIPE, timeout=300).stdout


def true_faults(memtide: Path, program: list[str | Path], scratch: Path) -> int:
    trace = scratch / "lackey.txt"
    addresses = output("valgrind", "--tool=lackey", "--trace-mem=yes", f"--log-file={trace}", *program)
    rows = output(memtide, "sim", trace, "--addresses", addresses.strip(), "--capacity", CAPACITY, "--json")
    return int(json.loads(rows)[0]["faults"])


def live_cell(memtide: Path, program: list[str | Path], scratch: Path, window: str, truth: int) -> str:
    stats = scratch / "stats.json"
    output(memtide, "run", "--quiet", "--capacity", CAPACITY, "--window", window, "--store", "ram",
           "--stats", stats, "--", *program)
    totals = json.loads(stats.read_text())
    return f"{totals['faults']:,} ({totals['faults'] / truth - 1:+.1%}); {totals['soft_faults']:,} soft"


def main(build: Path) -> None:
    memtide = build / "memtide"
    columns = [["window", "---", "true LRU", *WINDOWS]]
    with tempfile.TemporaryDirectory() as folder:
        for kernel in KERNELS:
            program: list[str | Path] = [build / "tests/sim/kernels", kernel, str(DATA_PAGES)]
            truth = true_faults(memtide, program, Path(folder))
            cells = [live_cell(memtide, program, Path(folder), window, truth) for window in WINDOWS]
            columns.append([kernel, "---", f"{truth:,}", *cells])
    for line in zip(*columns):
        print("| " + " | ".join(line) + " |")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
