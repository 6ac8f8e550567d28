"""Debian's packages of any suite, through the machine's own apt set-up, and where they are kept."""
import contextlib
import fcntl
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
SUITES = {"12": "bookworm", "13": "trixie"}


def output(*command: str | Path, cwd: Path | None = None) -> str:
    result = subprocess.run(command, capture_output=True, text=True, cwd=cwd)
    if result.returncode:
        sys.exit(f"'{' '.join(map(str, command))}' failed:\n{result.stderr.strip()}")
    return result.stdout


def cache() -> Path:
    """Shared by all checkouts of one user."""
    home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    return Path(os.environ.get("MEMTIDE_PLATFORM_CACHE") or Path(home, "memtide")).resolve()


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Waits until no other process is using `path`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with open(f"{path}.lock", "a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def mirror() -> str:
    found = output("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split()
    if not found:
        sys.exit("apt knows no Debian mirror: add one to its sources, and run 'apt-get update'")
    return found[0]


def apt_options(suite: str, folder: Path) -> list[str]:
    """Options that make apt see that suite alone, with its lists in `folder`. The machine's are untouched."""
    (folder / "lists/partial").mkdir(parents=True)
    (folder / "sources.list").write_text(f"deb [arch=amd64 signed-by={KEYRING}] {mirror()} {suite} main\n")
    settings = {"Dir::Etc::SourceList": folder / "sources.list", "Dir::Etc::SourceParts": "-",
                "Dir::State::Lists": folder / "lists", "Dir::State::status": "/dev/null",
                "Dir::Cache": folder, "Acquire::Languages": "none", "Acquire::Retries": "3"}
    options = [f"-o{name}={value}" for name, value in settings.items()]
    output("apt-get", *options, "--error-on=any", "update")
    return options
