#!/usr/bin/python3 -B
"""Runs a command as root under one of Debian's kernels, in QEMU.

    scripts/guest.py 6.1 build/memtide doctor
    scripts/guest.py --cpus 2 6.12 'mkswap $SPARE_DISK && swapon $SPARE_DISK && free'

One word is a line for bash. The guest starts in the current folder, and sees this machine's files under a
layer in memory, so it changes none of them. It has no network. /tmp and /var/tmp are its own, the second on
ext4. $SPARE_DISK is an empty disk, and $SLOW_DISK gives zeros, ten reads a second.

The status is the command's, or 124 if the guest gave none.
"""
import argparse
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import debian
import kernels

NO_STATUS = 124
DISK_BYTES = 4 << 30
DISKS = {"scratch": "cache=unsafe", "spare": "cache=unsafe", "slow": "throttling.iops-read=10"}
ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "HOME": "/root", "LANG": "C.UTF-8",
               "SPARE_DISK": "/dev/vdb", "SLOW_DISK": "/dev/vdc"}

# Protection keys, but no AVX and no fast string instructions, which are slow to emulate.
PROCESSOR = "Nehalem,+xsave,+xsaveopt,+pku,level=13"

# QEMU translates code anew for each address at which it appears, which norandmaps spares it.
KERNEL_OPTIONS = "console=ttyS0 quiet loglevel=3 panic=-1 oops=panic mitigations=off norandmaps " \
                 "cryptomgr.notests init_on_alloc=0 no_timer_check"


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cpu", default=PROCESSOR, help="QEMU's model; qemu64 lacks SSE4.2 (%(default)s)")
    parser.add_argument("--cpus", type=int, default=1, help="(%(default)s)")
    parser.add_argument("--memory", default="2G", help="(%(default)s)")
    parser.add_argument("--seconds", type=int, default=600, help="before the guest is killed (%(default)s)")
    parser.add_argument("--append", default="", help="more options for the kernel")
    parser.add_argument("--root", type=Path, default=Path("/"), help="the folder that the guest sees as /")
    parser.add_argument("kernel", choices=kernels.KERNELS)
    parser.add_argument("command", nargs=argparse.REMAINDER)
    options = parser.parse_args()
    if not options.command:
        parser.error("name a command to run")
    return options


def first_files(options: argparse.Namespace, folder: Path) -> bytes:
    """In another root, the command starts in /src, where fresh.py keeps the checkout."""
    is_own_root = options.root.resolve() == Path("/")
    start = Path.cwd() if is_own_root else Path("/src")
    passed = {name: text for name, text in os.environ.items() if name.startswith("MEMTIDE_") or name == "CI"}
    build = Path(passed.get("MEMTIDE_BUILD", start)).resolve()
    needed = {start, debian.CHECKOUT, build} if is_own_root else set()
    hidden = [path for path in sorted(needed) if {Path("/tmp"), Path("/var/tmp")} & set(path.parents)]
    exports = shlex.join(f"{name}={value}" for name, value in (ENVIRONMENT | passed).items())
    line = options.command[0] if len(options.command) == 1 else shlex.join(options.command)
    (folder / "bin").mkdir(parents=True)
    shutil.copy(kernels.tool("busybox"), folder / "bin")
    shutil.copy(Path(__file__).with_name("guest-init.sh"), folder / "init")
    (folder / "init").chmod(0o755)
    (folder / "shown").write_text("".join(f"{path}\n" for path in hidden))
    (folder / "job").write_text(f"export {exports}\ncd {shlex.quote(str(start))} || exit\n{line}\n")
    return kernels.archive(folder)


def boot(options: argparse.Namespace, work: Path) -> int:
    kernel = kernels.fetch(options.kernel)
    modules = (kernel / "modules.cpio").read_bytes()
    (work / "initrd").write_bytes(modules + first_files(options, work / "first"))
    for name in (*DISKS, "status"):
        with open(work / name, "wb") as file:
            file.truncate(DISK_BYTES if name in DISKS else 0)
    debian.output(kernels.tool("mke2fs"), "-q", "-t", "ext4", "-O", "^has_journal", work / "scratch")
    root = str(options.root.resolve()).replace(",", ",,")
    subprocess.run([
        "timeout", "--foreground", "-s", "KILL", str(options.seconds), kernels.tool("qemu-system-x86_64"),
        "-accel", "tcg", "-cpu", options.cpu, "-smp", str(options.cpus), "-m", options.memory,
        "-nodefaults", "-nic", "none", "-display", "none", "-no-reboot",
        "-serial", "stdio", "-serial", "file:status",
        "-kernel", kernel / "vmlinuz", "-initrd", "initrd", "-append", f"{KERNEL_OPTIONS} {options.append}",
        "-virtfs", f"local,path={root},mount_tag=host,security_model=none,readonly=on,multidevs=remap",
        *(word for disk in DISKS.items() for word in ("-drive", "file=%s,format=raw,if=virtio,%s" % disk)),
    ], stdin=subprocess.DEVNULL, cwd=work)
    status = (work / "status").read_text().strip()
    if not status.isdigit():
        print(f"the guest crashed, or did not finish within {options.seconds} s", file=sys.stderr)
    return int(status) if status.isdigit() else NO_STATUS


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="memtide-guest-") as scratch:
        sys.exit(boot(parse(), Path(scratch)))
