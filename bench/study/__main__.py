"""Measures, then rewrites the tables and figures of docs/fluctuation.md."""
import argparse
import importlib.util
import json
import platform
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from bench.harness import ROOT, Bench
from bench.study import measure, plots, tables

PAGE = ROOT / "docs" / "fluctuation.md"


def measure_all(build: Path) -> dict[str, Any]:
    with tempfile.TemporaryDirectory(prefix="study-", dir=build) as scratch:
        bench = Bench(build, Path(scratch))
        programs = []
        for name, command in measure.programs(bench.scratch).items():
            print(f"study: {name}", file=sys.stderr, flush=True)
            programs.append(measure.measure_program(bench, name, command))
    kernel = ".".join(platform.release().split(".")[:2])
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    return {"machine": f"The programs are those of {system}, on Linux {kernel}.", "programs": programs}


def main() -> None:
    parser = argparse.ArgumentParser(prog="make study", description=__doc__)
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--redraw", action="store_true", help="reuse the counts in BUILD/study.json")
    options = parser.parse_args()
    if not importlib.util.find_spec("matplotlib"):
        sys.exit("study: the plots need Matplotlib: apt-get install python3-matplotlib")
    counts = options.build / "study.json"
    try:
        if not options.redraw:
            counts.write_text(json.dumps(measure_all(options.build.resolve())))
        results = json.loads(counts.read_text())
    except (OSError, subprocess.SubprocessError) as failure:
        sys.exit(f"study: {failure}")
    plots.draw(results["programs"], PAGE.with_suffix(""))
    PAGE.write_text(tables.fill(PAGE.read_text(), results["programs"], results["machine"]))
    print(f"study: wrote {PAGE.relative_to(ROOT)} and its figures; the counts are in {counts}")


if __name__ == "__main__":
    main()
