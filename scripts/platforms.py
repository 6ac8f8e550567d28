"""Runs the matrix of docs/platforms.md. Each part has a log in BUILD/platforms, and all parts always run."""
import argparse
import os
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from debian import CHECKOUT, SUITES
from kernels import KERNELS

BUILD = Path(os.environ.get("MEMTIDE_BUILD", CHECKOUT / "build"))
SETTINGS = {"CI": "1", "MEMTIDE_BUILD": str(BUILD)}
PLATFORMS = [*(f"linux-{kernel}" for kernel in KERNELS), *(f"debian-{release}" for release in SUITES)]
PYTEST = "python3 -B -m pytest -q --tb=short"
CASES = "tests/system/test_cases.py tests/system/test_platform.py"
SHARDS = 2
GUEST_SECONDS = 3000
FAILURE_LINES = 40


@dataclass
class Part:
    name: str
    command: list[str]
    takes_all_cores: bool = False


def in_guest(kernel: str, name: str, steps: list[str], *options: str) -> Part:
    line = "; ".join(["status=0", *(f"{{ {step}; }} || status=1" for step in steps), "exit $status"])
    command = ["scripts/guest.py", "--seconds", str(GUEST_SECONDS), *options, kernel, line]
    # An emulated core that waits for a real one keeps the other spinning.
    return Part(f"linux-{kernel}-{name}", command, takes_all_cores="--cpus" in options)


def without_sse42(kernel: str) -> Part:
    churn = '"$MEMTIDE_BUILD"/memtide run --capacity 2M -- "$MEMTIDE_BUILD"/bench/churn random 8 5000'
    return in_guest(kernel, "qemu64", [churn, f"{PYTEST} tests/system/test_failures.py -k corrupt"],
                    "--cpu", "qemu64")


def short_parts(kernel: str) -> list[Part]:
    """Each kernel has half of the cases, by its best path, and all that are about transfers, by copying."""
    path, shard = ("copy]", 1) if kernel == "6.1" else ("move]", 2)
    transfers = "holding. or slow_disk."
    models = "with_the_kernel or model[1] or model[2]"
    steps = [f"{PYTEST} {CASES} tests/system/test_model.py "
             f"-k '(copy] and ({transfers})) or {models} or test_platform.py'",
             f"{PYTEST} tests/system/test_cases.py -k '{path} and not ({transfers})' --shard {shard}/2"]
    return [in_guest(kernel, "short", steps), *([without_sse42(kernel)] if kernel == "6.1" else [])]


def kernel_parts(kernel: str) -> list[Part]:
    """The model's MADV_PAGEOUT sends pages to the swap device, so those are evicted too."""
    races = ["mkswap -q $SPARE_DISK && swapon $SPARE_DISK",
             f"{PYTEST} tests/system/test_model.py tests/system/test_cases.py "
             "-k 'test_model.py or (test_paged and (holding. or threads.))'",
             "python3 -B tests/system/model.py --seconds 20 --steps 600",
             'python3 -B -m bench.demo --build "$MEMTIDE_BUILD" --mib 32']
    return [*(in_guest(kernel, f"cases-{shard}", [f"{PYTEST} {CASES} --shard {shard}/{SHARDS}"])
              for shard in range(1, SHARDS + 1)),
            in_guest(kernel, "two-cores", races, "--cpus", "2"), without_sse42(kernel)]


def root_parts(release: str) -> list[Part]:
    goals = ["demo", "test"] if release == "13" else ["demo"]
    return [Part(f"debian-{release}-{goal}", [sys.executable, "-B", "scripts/fresh.py", release, goal],
                 takes_all_cores=goal == "test") for goal in goals]


def parts_of(platform: str, short: bool) -> list[Part]:
    kind, version = platform.split("-")
    if kind == "linux":
        return short_parts(version) if short else kernel_parts(version)
    return [] if short else root_parts(version)


def passes(part: Part) -> bool:
    log = BUILD / "platforms" / f"{part.name}.log"
    log.parent.mkdir(exist_ok=True)
    start = time.monotonic()
    with open(log, "w") as file:
        print("$", *map("=".join, SETTINGS.items()), shlex.join(part.command), file=file, flush=True)
        status = subprocess.run(part.command, cwd=CHECKOUT, env=os.environ | SETTINGS,
                                stdin=subprocess.DEVNULL, stdout=file, stderr=subprocess.STDOUT).returncode
    report = [f"{'FAILED' if status else 'passed'}  {part.name:22} {time.monotonic() - start:4.0f} s  "
              f"{os.path.relpath(log)}"]
    if status:
        report += [f"    {line}" for line in log.read_text(errors="replace").splitlines()[-FAILURE_LINES:]]
    print("\n".join(report), flush=True)
    return not status


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--short", action="store_true", help="the form that CI runs: kernels only")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("names", nargs="*", help=f"{', '.join(PLATFORMS)}, or a part of one; all by default")
    options = parser.parse_args()
    parts = {platform: parts_of(platform, options.short) for platform in PLATFORMS}
    known = {part.name: [part] for group in parts.values() for part in group}
    known |= {platform: group for platform, group in parts.items() if group}
    for name in options.names:
        if name not in known:
            parser.error(f"'{name}' is none of: {', '.join(sorted(known))}")
    chosen = list({part.name: part for name in options.names or known for part in known[name]}.values())
    chosen.sort(key=lambda part: not ("cases" in part.name or "short" in part.name))  # The longest first.
    print(f"running {len(chosen)} parts, {options.jobs} at a time", flush=True)
    with ThreadPoolExecutor(options.jobs) as pool:
        results = list(pool.map(passes, [part for part in chosen if not part.takes_all_cores]))
    results += [passes(part) for part in chosen if part.takes_all_cores]
    if not all(results):
        sys.exit(f"{results.count(False)} of {len(results)} parts failed")


if __name__ == "__main__":
    main()
