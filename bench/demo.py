"""`make demo`: pages examples/big.py while its capacity falls and rises, and checks what it prints."""
import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from bench.harness import MIB, ROOT
from bench.processes import anonymous_bytes, tree

CAPACITIES_MIB = [128] * 3 + [64] * 3 + [32] * 3 + [16] * 3 + [64] * 4 + [128] * 6
BAR_COLUMNS = 36
BAR_MIB = 144


def bar(resident_mib: float, capacity_mib: float) -> str:
    """The resident memory as `#`, and the capacity as `|`."""
    cells = list(("#" * round(resident_mib / BAR_MIB * BAR_COLUMNS)).ljust(BAR_COLUMNS)[:BAR_COLUMNS])
    cells[round(capacity_mib / BAR_MIB * BAR_COLUMNS)] = "|"
    return "".join(cells).rstrip()


def kernel_faults(pid: int) -> int:
    """Minor and major: which of them a userfaultfd fault counts as depends on the kernel."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return int(fields[7]) + int(fields[9])


def watch(launcher: "subprocess.Popen[str]", control: Path, scale: float) -> str:
    """Shows each round, and sets the capacity for the next. Gives what the program printed."""
    assert launcher.stdout
    printed = ""
    faults_before = 0
    for done, line in enumerate(launcher.stdout):
        printed += line
        if done >= len(CAPACITIES_MIB):
            continue
        pid = max(tree(launcher.pid), key=anonymous_bytes)
        resident_mib, faults = anonymous_bytes(pid) / MIB, kernel_faults(pid)
        print(f"{done + 1:5} {CAPACITIES_MIB[done] * scale:5g} MiB {resident_mib:5.0f} MiB "
              f"{faults - faults_before:7,}  {bar(resident_mib / scale, CAPACITIES_MIB[done])}", flush=True)
        faults_before = faults
        if done + 1 < len(CAPACITIES_MIB):
            control.write_text(f"{CAPACITIES_MIB[done + 1] * scale:g}M\n")
    return printed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="the build folder")
    parser.add_argument("--mib", type=int, default=256, help="the program's memory; capacities scale with it")
    parser.add_argument("--pace", default="0.35", help="the least seconds a round")
    options = parser.parse_args()
    scale = options.mib / 256
    # One round more than is shown keeps the program alive for the last look at it.
    program = [sys.executable, str(ROOT / "examples" / "big.py"), "--mib", str(options.mib),
               "--rounds", str(len(CAPACITIES_MIB) + 1)]
    log = os.path.relpath(options.build / "demo.log")
    run = [str(options.build / "memtide"), "run", "--capacity", f"{CAPACITIES_MIB[0] * scale:g}M"]

    print(f"$ {' '.join(run)} --control cap --log {log} \\\n      -- python3 examples/big.py\n\n"
          f"Python fills {options.mib} MiB and works on it, while this demo writes sizes to `cap`.\n"
          "The kernel counts the resident memory (#) and the faults, hard and soft.\n\n"
          "round  capacity  resident  faults", flush=True)
    with tempfile.TemporaryDirectory(prefix="memtide-demo-") as folder:
        control = Path(folder) / "cap"
        with subprocess.Popen([*run, "--control", str(control), "--log", log, "--", *program,
                               "--pace", options.pace], stdout=subprocess.PIPE, text=True) as launcher:
            printed = watch(launcher, control, scale)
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
