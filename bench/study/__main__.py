"""Measures, then rewrites the tables and figures of the manual that come from real programs."""
import argparse
import importlib.util
import platform
import subprocess
import sys
from pathlib import Path

from bench.harness import ROOT, Failure
from bench.study import accuracy, jobs, measure, plots, swap, tables
from bench.study.lab import Lab

DOCS = ROOT / "docs"


def fluctuation(lab: Lab) -> dict[str, str]:
    if not importlib.util.find_spec("matplotlib"):
        sys.exit("study: the plots need Matplotlib: run 'make deps study'")
    programs = [measure.measure_job(lab, job) for job in jobs.large(lab.folder)]
    plots.draw(programs, DOCS / "fluctuation")
    kernel = ".".join(platform.release().split(".")[:2])
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    return tables.parts(programs) | {"machine": f"The programs are those of {system}, on Linux {kernel}."}


PARTS = {"fluctuation": fluctuation, "accuracy": accuracy.measure, "swap": swap.measure}


def main() -> None:
    parser = argparse.ArgumentParser(prog="make study", description=__doc__)
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--folder", type=Path, help="keeps the traces and counts (BUILD/study)")
    parser.add_argument("--only", choices=PARTS, action="append", help="may be repeated")
    options = parser.parse_args()
    lab = Lab(options.build.resolve(), (options.folder or options.build / "study").resolve())
    lab.folder.mkdir(exist_ok=True)
    for name in options.only or PARTS:
        try:
            parts = PARTS[name](lab)
        except (OSError, subprocess.SubprocessError, Failure) as failure:
            sys.exit(f"study: {failure}")
        for page in DOCS.glob("*.md"):
            if (text := tables.fill(page.read_text(), parts)) != page.read_text():
                page.write_text(text)
                print(f"study: wrote {page.relative_to(ROOT)}")
    print(f"study: remove {lab.folder} to measure again")


if __name__ == "__main__":
    main()
