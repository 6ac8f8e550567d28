"""What the kernel says about the processes of a run."""
import contextlib
from pathlib import Path

from bench.machine import proc_bytes


def tree(pid: int) -> list[int]:
    """A process and all its descendants."""
    found = [pid]
    with contextlib.suppress(OSError):  # It has ended meanwhile.
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            for child in children.read_text().split():
                found += tree(int(child))
    return found


def anonymous_bytes(pid: int) -> int:
    return proc_bytes(f"/proc/{pid}/status", "RssAnon")


def tree_memory_bytes(pid: int) -> int:
    """All that is resident and belongs to no file on disk. Shared memory counts once for each user."""
    total = 0
    for member in tree(pid):
        with contextlib.suppress(OSError, ValueError):  # It has ended meanwhile.
            total += anonymous_bytes(member) + proc_bytes(f"/proc/{member}/status", "RssShmem")
    return total


def pagers_of(pids: list[int]) -> list[int]:
    """A pager is nobody's child, but it holds a pidfd of its program."""
    found = []
    for name in Path("/proc").glob("[0-9]*/comm"):
        with contextlib.suppress(OSError):  # It has ended meanwhile.
            if name.read_text() == "memtide-pager\n":
                held = "".join(info.read_text() for info in (name.parent / "fdinfo").iterdir())
                if any(f"\nPid:\t{pid}\n" in held for pid in pids):
                    found.append(int(name.parent.name))
    return found


def tree_cpu_ns(pid: int) -> int:
    """The time that the live threads have run, the pagers' too."""
    members = tree(pid)
    return sum(int(thread.read_text().split()[0])
               for member in members + pagers_of(members)
               for thread in Path(f"/proc/{member}/task").glob("*/schedstat"))
