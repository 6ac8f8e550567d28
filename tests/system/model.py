"""Runs the model-based test under options that its seed picks. As a script, it is `make soak`."""
import argparse
import itertools
import json
import random
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from support import BUILD, kernel_can_move, run

MODEL = BUILD / "tests/programs/model/model"
POLICIES = ["lru", "fifo", "clock", "fwf", "rand", "mark", "lfu", "lfru", "arc", "sieve", "s3fifo"]
EXTRAS = [[], [], ["--window", "25%"], ["--per-process"], ["--log", "run.log"], ["--window", "100%"],
          ["--stacks", "--stack-period", "16", "--log", "run.log"], ["--store-limit", "1M"]]


def command(seed, steps):
    """Any 11 seeds in a row cover the policies, and any 8 the paths, readahead and the validating build."""
    chance = random.Random(seed)
    threads = chance.choice([1, 2, 3, 6])
    return [str(word) for word in (
        BUILD / ("debug/memtide" if seed & 4 else "memtide"), "run", "--quiet", "--stats", "stats.json",
        "--capacity", "256K", "--seed", seed, "--policy", POLICIES[seed % len(POLICIES)],
        "--evict", "copy" if seed & 1 or not kernel_can_move() else "move",
        *(["--readahead"] if seed & 2 else []),
        "--store", chance.choice(["file", "file", "file", "ram", "lz4", "zstd"]), *chance.choice(EXTRAS),
        "--", MODEL, seed, steps // threads, threads)]


def check(seed, steps, folder):
    """The totals of one clean run."""
    words = command(seed, steps)
    again = f"to repeat: PAGED=1 {shlex.join(words)}"
    try:
        result = run(*words, env={"PAGED": "1"}, cwd=folder, status=None)
    except subprocess.TimeoutExpired:
        raise AssertionError(f"it hangs\n{again}") from None
    surprises = [line for line in result.stderr.splitlines() if "over its capacity" not in line]
    assert (result.returncode, result.stdout, surprises) == (0, "ok\n", []), \
        f"status {result.returncode}\n{result.stdout}{result.stderr}{again}"
    totals = json.loads((Path(folder) / "stats.json").read_text())
    assert totals["refaults"] > 0, f"nothing was paged\n{again}"
    return totals


def soak():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=int(time.time()), help="the first seed")
    parser.add_argument("--steps", type=int, default=3000, help="of each run")
    options = parser.parse_args()
    end, refaults, processes = time.monotonic() + options.seconds, 0, 0
    with tempfile.TemporaryDirectory() as folder:
        for runs in itertools.count(1):
            try:
                totals = check(options.seed + runs - 1, options.steps, folder)
            except AssertionError as failure:
                sys.exit(f"soak: run {runs} failed: {failure}")
            refaults += totals["refaults"]
            processes += totals["processes"]
            if time.monotonic() >= end:
                break
    print(f"soak: {runs} clean runs from seed {options.seed}: {processes} processes, {refaults} refaults")


if __name__ == "__main__":
    soak()
