"""Runs the cases in bench/cases, and writes their results as Markdown and as JSON."""
import argparse
import dataclasses
import importlib
import inspect
import json
import pkgutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from bench import cases
from bench.harness import Bench, Failure
from bench.machine import Machine, this_machine
from bench.results import Row, markdown_table

JSON_VERSION = 1
DISK_FOLDER = Path("/var/tmp")  # where the baseline pager and the default store keep their pages


@dataclasses.dataclass(frozen=True)
class Result:
    name: str
    method: str
    rows: list[Row]
    seconds: float
    failure: str | None


def run_case(name: str, options: argparse.Namespace) -> Result:
    module = importlib.import_module(f"{cases.__name__}.{name}")
    start = time.monotonic()
    failure = None
    with tempfile.TemporaryDirectory(prefix="memtide-bench-", dir=DISK_FOLDER) as scratch:
        bench = Bench(options.build.resolve(), Path(scratch), options.quick, options.rounds,
                      options.release and options.release.resolve())
        try:
            module.run(bench)
        except (Failure, OSError, ValueError, LookupError, ArithmeticError,
                subprocess.SubprocessError) as error:
            failure = " ".join(f"{type(error).__name__}: {error}".split())
    method = " ".join((inspect.getdoc(module) or "").split())
    return Result(name, method, bench.rows, time.monotonic() - start, failure)


def as_markdown(machine: Machine, results: list[Result], quick: bool) -> str:
    parts = [f"Machine: {machine.text()}."]
    if quick:
        parts.append("A quick run only checks the cases: its sizes are too small to judge by.")
    parts.append(markdown_table([row for result in results for row in result.rows]))
    parts.append("\n".join(f"- `{result.name}`: {result.method}" for result in results))
    parts += [f"**`{result.name}` failed.** {result.failure}" for result in results if result.failure]
    return "\n\n".join(parts) + "\n"


def as_json(machine: Machine, results: list[Result], quick: bool) -> str:
    listed = [{**vars(result), "rows": [row.json() for row in result.rows]} for result in results]
    return json.dumps({"version": JSON_VERSION, "quick": quick, "machine": dataclasses.asdict(machine),
                       "cases": listed}, indent=1) + "\n"


def parse_options() -> argparse.Namespace:
    known = [module.name for module in pkgutil.iter_modules(cases.__path__)]
    parser = argparse.ArgumentParser(prog="python3 -m bench", description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=f"default: all ({', '.join(known)})")
    parser.add_argument("--build", type=Path, default=Path("build"), help="the build folder")
    parser.add_argument("--release", type=Path, metavar="BUILD",
                        help="the build folder of an earlier release, for the case `release`")
    parser.add_argument("--output", type=Path, metavar="STEM",
                        help="write STEM.md and STEM.json (default: BUILD/bench/results)")
    parser.add_argument("--rounds", type=int, help="rounds for every case, instead of its own number")
    parser.add_argument("--quick", action="store_true", help="one round at a small size, to check the cases")
    options = parser.parse_args()
    options.cases = options.cases or [name for name in known if name != "release" or options.release]
    if "release" in options.cases and not (options.release and (options.release / "memtide").is_file()):
        parser.error("the case 'release' needs --release, with a folder that holds a built memtide")
    options.output = options.output or options.build / "bench" / "results"
    for name in options.cases:
        if name not in known:
            parser.error(f"no case '{name}'; choose from {', '.join(known)}")
    if options.rounds is not None and options.rounds < 1:
        parser.error("--rounds must be at least 1")
    if not options.output.parent.is_dir():
        parser.error(f"no folder {options.output.parent}; run `make bench-files`, or give another --output")
    return options


def main() -> int:
    options = parse_options()
    machine = this_machine(DISK_FOLDER)
    results: list[Result] = []
    for name in options.cases:
        print(f"{name} ...", end=" ", file=sys.stderr, flush=True)
        results.append(run_case(name, options))
        print(results[-1].failure or f"{results[-1].seconds:.0f} s", file=sys.stderr)
        # Written after each case, so that an interrupted run keeps what it has measured.
        Path(f"{options.output}.md").write_text(as_markdown(machine, results, options.quick))
        Path(f"{options.output}.json").write_text(as_json(machine, results, options.quick))
    print(as_markdown(machine, results, options.quick), end="")
    print(f"Written to {options.output}.md and {options.output}.json", file=sys.stderr)
    return 1 if any(result.failure for result in results) else 0


if __name__ == "__main__":
    sys.exit(main())
