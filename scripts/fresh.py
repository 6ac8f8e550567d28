#!/usr/bin/python3 -B
"""Runs `make deps GOAL` on a copy of the checkout, in a Debian root that began with only make and sudo added.

The root has mount and process namespaces of its own, so nothing of it outlives the run but its folder.
"""
import argparse
import filecmp
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import debian
from debian import CHECKOUT, output

MARK = ".memtide-fresh"
MOST_DEMO_MB = 400
PRIVATE = ["unshare", "--mount", "--pid", "--fork", "--kill-child"]
USER = "builder"

# pivot_root, since the kernel refuses user namespaces to a process under chroot.
ENTER = """set -e
mount --bind "$1" "$1"
cd "$1"
mount -t proc proc proc
mount --rbind /dev dev
mount --rbind /sys sys
pivot_root . mnt
umount --lazy /mnt
cd /src
shift
"$@"
exit
"""


def bootstrap(suite: str, root: Path) -> None:
    shutil.rmtree(root, ignore_errors=True)
    subprocess.run([*PRIVATE, "--mount-proc", "debootstrap", "--variant=minbase", "--include=make,sudo",
                    suite, str(root), debian.mirror()], check=True)
    # The way to the mirror is this machine's, and no service may start.
    shutil.copy("/etc/hosts", root / "etc/hosts")
    settings = re.findall(r"^Acquire::(?:https?::|Check-).*\n", output("apt-config", "dump"), re.MULTILINE)
    (root / "etc/apt/apt.conf.d/50host").write_text("".join(settings))
    (root / "etc/dpkg/dpkg.cfg.d/unsafe-io").write_text("force-unsafe-io\n")
    (root / "usr/sbin/policy-rc.d").write_text("#!/bin/sh\nexit 101\n")
    (root / "usr/sbin/policy-rc.d").chmod(0o755)
    subprocess.run(["chroot", str(root), "useradd", "--create-home", USER], check=True)
    (root / "etc/sudoers.d" / USER).write_text(f"Defaults !fqdn\n{USER} ALL=(ALL) NOPASSWD: ALL\n")
    (root / MARK).touch()


def make_root(release: str, root: Path) -> None:
    """A copy of the bare root, which is made only once."""
    bare = debian.cache() / f"debian-{release}"
    with debian.locked(bare):
        if not (bare / MARK).exists():
            bootstrap(debian.SUITES[release], bare)
    shutil.rmtree(root, ignore_errors=True)
    partial = root.with_name(f"{root.name}.partial")
    shutil.rmtree(partial, ignore_errors=True)
    output("cp", "-a", "--reflink=auto", bare, partial)
    partial.rename(root)


def copy_checkout(root: Path) -> None:
    """Leaves alone the files that are the same, and the build folder."""
    listed = output("git", "-c", f"safe.directory={CHECKOUT}", "ls-files", "-z", "--cached", "--others",
                    "--exclude-standard", cwd=CHECKOUT)
    sources = {root / "src" / name: CHECKOUT / name for name in listed.split("\0")
               if (CHECKOUT / name).is_file()}
    for old in list((root / "src").rglob("*")):
        if old not in sources and root / "src/build" not in old.parents and not old.is_dir():
            old.unlink()
    for target, source in sources.items():
        if not target.exists() or not filecmp.cmp(source, target, shallow=False):
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(source, target)


def installed_bytes(root: Path) -> dict[str, int]:
    rows = output("chroot", root, "dpkg-query", "-W", "-f", "${Package} ${Installed-Size}\n")
    return {name: int(kib) * 1024 for name, kib in map(str.split, rows.splitlines())}


def with_a_compiler(root: Path) -> set[str]:
    """The packages that the root would have if a compiler were added."""
    plan = output("chroot", root, "apt-get", "--simulate", "--no-install-recommends", "install", "gcc",
                  "libc6-dev")
    return {*installed_bytes(root), *re.findall(r"^Inst (\S+)", plan, re.MULTILINE)}


def check_demo_size(root: Path, free: set[str]) -> None:
    added_mb = sum(size for name, size in installed_bytes(root).items() if name not in free) / 1e6
    print(f"the demo installed {added_mb:.0f} MB beyond a compiler")
    if added_mb >= MOST_DEMO_MB:
        sys.exit(f"that is over {MOST_DEMO_MB} MB")


def run_inside(root: Path, *command: str) -> None:
    print(f"in {root}: {shlex.join(command)}", flush=True)
    environment = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "HOME": "/root"}
    environment |= {name: os.environ[name] for name in ("CI", "TERM", "http_proxy") if name in os.environ}
    status = subprocess.run([*PRIVATE, "sh", "-c", ENTER, "sh", str(root), *command],
                            env=environment).returncode
    if status:
        sys.exit(f"'{shlex.join(command)}' failed in {root}")


def make_goal(options: argparse.Namespace, goal: str, root: Path) -> None:
    """The demo always starts from the bare root. Other goals keep their packages for the next run."""
    if goal == "demo" or not root.exists():
        make_root(options.release, root)
    free = with_a_compiler(root) if goal == "demo" else None
    shutil.rmtree(root / "src", ignore_errors=True)
    copy_checkout(root)
    if options.as_user:
        run_inside(root, "chown", "-R", f"{USER}:", "/src")
    prefix = ["runuser", "-u", USER, "--", "env", "PATH=/usr/bin:/bin"] if options.as_user else []
    run_inside(root, *prefix, "make", "--keep-going", "deps", goal)
    if free:
        check_demo_size(root, free)


def run_line(line: str, root: Path) -> None:
    if not root.exists():
        sys.exit(f"there is no '{root}' yet; make a goal there first, such as test-unit")
    copy_checkout(root)
    run_inside(root, "bash", "-c", line)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--as-user", action="store_true", help="as a user who has sudo, and not as root")
    parser.add_argument("--run", metavar="LINE", help="a line for bash, in the root of the tests")
    parser.add_argument("release", choices=debian.SUITES)
    parser.add_argument("goals", nargs="*")
    options = parser.parse_args()
    if not options.goals and not options.run:
        parser.error("name a goal, or give --run")
    if os.geteuid():
        command = [sys.executable, "-B", *sys.argv]
        print(f"memtide: running as root: {shlex.join(command)}", file=sys.stderr, flush=True)
        os.execvp("sudo", ["sudo", "--set-home", *command])
    cache = debian.cache()
    cache.mkdir(mode=0o755, parents=True, exist_ok=True)
    # What lies there runs as root.
    if cache.stat().st_uid or cache.stat().st_mode & 0o022:
        sys.exit(f"others than root may write to '{cache}'; set MEMTIDE_PLATFORM_CACHE to another folder")
    for goal in options.goals:
        root = cache / f"debian-{options.release}-{'demo' if goal == 'demo' else 'test'}"
        with debian.locked(root):
            make_goal(options, goal, root)
    if options.run:
        with debian.locked(root := cache / f"debian-{options.release}-test"):
            run_line(options.run, root)


if __name__ == "__main__":
    main()
