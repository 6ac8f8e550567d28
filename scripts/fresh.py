"""Runs `make deps GOAL` on the committed tree, in a fresh Debian 12 that has only make and sudo added.

The root has mount and process namespaces of its own, so nothing of it outlives the run but its folder.
"""
import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
MARK = ".memtide-fresh"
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


def output(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def find_mirror() -> list[str]:
    """The Debian mirror that this machine's apt uses; with none, debootstrap takes its own."""
    return output("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split()[:1]


def bootstrap(root: Path) -> None:
    if root.exists() and any(root.iterdir()):
        sys.exit(f"'{root}' is not a finished root of this script; remove it, or set FRESH_ROOT")
    subprocess.run([*PRIVATE, "--mount-proc", "debootstrap", "--variant=minbase", "--include=make,sudo",
                    "bookworm", str(root), *find_mirror()], check=True)
    # The way to the mirror is this machine's, and no service may start.
    shutil.copy("/etc/hosts", root / "etc/hosts")
    settings = re.findall(r"^Acquire::(?:https?::|Check-).*\n", output("apt-config", "dump"), re.MULTILINE)
    (root / "etc/apt/apt.conf.d/50host").write_text("".join(settings))
    (root / "usr/sbin/policy-rc.d").write_text("#!/bin/sh\nexit 101\n")
    (root / "usr/sbin/policy-rc.d").chmod(0o755)
    subprocess.run(["chroot", str(root), "useradd", "--create-home", USER], check=True)
    (root / "etc/sudoers.d" / USER).write_text(f"Defaults !fqdn\n{USER} ALL=(ALL) NOPASSWD: ALL\n")
    (root / MARK).touch()


def copy_checkout(root: Path) -> None:
    shutil.rmtree(root / "src", ignore_errors=True)
    (root / "src").mkdir()
    archive = subprocess.run(["git", "-c", f"safe.directory={CHECKOUT}", "-C", str(CHECKOUT), "archive",
                              "HEAD"],
                             check=True, stdout=subprocess.PIPE).stdout
    subprocess.run(["tar", "-x", "-C", str(root / "src")], check=True, input=archive)


def run_inside(root: Path, *command: str) -> None:
    print(f"in {root}: {shlex.join(command)}", flush=True)
    environment = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "HOME": "/root"}
    environment |= {name: os.environ[name] for name in ("CI", "TERM", "http_proxy") if name in os.environ}
    status = subprocess.run([*PRIVATE, "sh", "-c", ENTER, "sh", str(root), *command],
                            env=environment).returncode
    if status:
        sys.exit(f"'{shlex.join(command)}' failed in {root}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--as-user", action="store_true", help="as a user who has sudo, and not as root")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("root", type=Path)
    parser.add_argument("goals", nargs="+")
    options = parser.parse_args()
    if os.geteuid():
        command = [sys.executable, "-B", *sys.argv]
        print(f"memtide: running as root: {shlex.join(command)}", file=sys.stderr, flush=True)
        os.execvp("sudo", ["sudo", *command])
    root = options.root.resolve()
    # What lies there runs as root, and the default place is one where anyone may make a folder.
    if root.exists() and root.stat().st_uid:
        sys.exit(f"'{root}' is not root's; remove it, or set FRESH_ROOT")
    root.mkdir(mode=0o755, parents=True, exist_ok=True)
    if not (root / MARK).exists():
        bootstrap(root)
    copy_checkout(root)
    if options.as_user:
        run_inside(root, "chown", "-R", f"{USER}:", "/src")
    prefix = ["runuser", "-u", USER, "--", "env", "PATH=/usr/bin:/bin"] if options.as_user else []
    for goal in options.goals:
        run_inside(root, *prefix, "make", f"-j{options.jobs}", "deps", goal)


if __name__ == "__main__":
    main()
