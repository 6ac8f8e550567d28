"""`make demo`: pages examples/big.py while its capacity falls and rises, and checks what it prints."""
import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from bench.harness import MIB, ROOT
from bench.processes import anonymous_bytes

CAPACITIES_MIB = [128] * 2 + [64] * 2 + [32] * 2 + [16] * 2 + [64] * 3 + [128] * 5
BAR_COLUMNS = 36
BAR_MIB = 144


def bar(resident_mib: float, capacity_mib: float) -> str:
    """The resident memory as `#`, and the capacity as `|`."""
    cells = list(("#" * round(resident_mib / BAR_MIB * BAR_COLUMNS)).ljust(BAR_COLUMNS)[:BAR_COLUMNS])
    cells[round(capacity_mib / BAR_MIB * BAR_COLUMNS)] = "|"
    return "".join(cells).rstrip()


def look(memtide: Path, control: Path) -> tuple[float, int] | None:
    """The program's resident MiB and its faults so far, unless it has been killed."""
    top = subprocess.run([memtide, "top", "--json", "--count", "1", control], capture_output=True, text=True)
    try:
        reading = json.loads(top.stdout)
        return anonymous_bytes(reading["pid"]) / MIB, reading["faults"]
    except (OSError, ValueError):
        return None


def watch(launcher: "subprocess.Popen[str]", memtide: Path, control: Path, scale: float) -> str:
    """Shows each round and sets the capacity for the next, while the program waits. Gives its output."""
    assert launcher.stdin and launcher.stdout
    printed = ""
    faults_before = 0
    for done, line in enumerate(launcher.stdout):
        printed += line
        if not (reading := look(memtide, control)):
            break
        resident_mib, faults = reading
        print(f"{done + 1:5} {CAPACITIES_MIB[done] * scale:5g} MiB {resident_mib:5.0f} MiB "
              f"{faults - faults_before:7,}  {bar(resident_mib / scale, CAPACITIES_MIB[done])}", flush=True)
        faults_before = faults
        if done + 1 < len(CAPACITIES_MIB):
            subprocess.run([memtide, "set", control, f"{CAPACITIES_MIB[done + 1] * scale:g}M", "--wait"])
        print(file=launcher.stdin, flush=True)
    return printed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="the build folder")
    parser.add_argument("--mib", type=int, default=256, help="the program's memory; capacities scale with it")
    parser.add_argument("--pace", default="0.35", help="the least seconds a round")
    options = parser.parse_args()
    scale = options.mib / 256
    program = [sys.executable, str(ROOT / "examples" / "big.py"), "--mib", str(options.mib),
               "--rounds", str(len(CAPACITIES_MIB))]
    log = os.path.relpath(options.build / "demo.log")
    memtide = options.build.absolute() / "memtide"
    run = [os.path.relpath(memtide), "run", "--capacity", f"{CAPACITIES_MIB[0] * scale:g}M"]

    print(f"$ {' '.join(run)} --control cap --log {log} \\\n      -- python3 examples/big.py\n\n"
          f"Python fills {options.mib} MiB and works on it, while this demo writes sizes to `cap`.\n"
          "The bars are the kernel's count of its memory (#), and the capacity (|).\n\n"
          "round  capacity  resident  faults", flush=True)
    with tempfile.TemporaryDirectory(prefix="memtide-demo-") as folder:
        control = Path(folder) / "cap"
        with subprocess.Popen([memtide, *run[1:], "--control", control, "--log", log, "--", *program,
                               "--pace", options.pace, "--step"],
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as launcher:
            printed = watch(launcher, memtide, control, scale)
    if launcher.returncode:
        print(f"The run failed, with status {launcher.returncode}.", file=sys.stderr)
        return 1
    native = subprocess.run([*program, "--pace", "0"], stdout=subprocess.PIPE, text=True, check=True).stdout
    if printed != native:
        print(f"Without memtide the output is\n{native}but with it\n{printed}", file=sys.stderr)
        return 1
    print(f"\nAll {len(native.splitlines())} checksums equal those of a run without memtide.")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
