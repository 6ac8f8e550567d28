"""Drives tests/acceptance/steps.c under `memtide run`, and asks the kernel what it sees."""
import contextlib
import json
import platform
import re
from pathlib import Path

import pytest

from support import BUILD, MEMTIDE, MIB, paged, started

STEPS = BUILD / "tests" / "acceptance" / "steps"
HANDFUL = 32  # pages that the loader and libc may touch besides those that a test asks for

KERNEL = tuple(int(part) for part in re.findall(r"\d+", platform.release())[:2])
PATHS = [pytest.param("move", marks=pytest.mark.skipif(KERNEL < (6, 8), reason="no UFFDIO_MOVE")), "copy"]
on_both_paths = pytest.mark.parametrize("path", PATHS)


def totals_of(folder, options, *steps, **keywords):
    return paged(folder, options.split(), STEPS, *steps, **keywords)[1]


def about(count, expected):
    return expected <= count <= expected + HANDFUL


def anonymous_bytes(pid):
    return 1024 * int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


def allowed_bytes(capacity_bytes, paged_bytes):
    """The promise on RssAnon."""
    return capacity_bytes + 6 * MIB + 0.015 * paged_bytes


def state_of(pid):
    """The kernel's letter for a process; "Z" also once it is gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0]
    except (FileNotFoundError, ProcessLookupError):
        return "Z"


class Session:
    """A live `steps` program. Calling it takes a step, and gives the answer."""

    def __init__(self, process, stats):
        self.process = process
        self.stats = stats
        self.pid = self("pid")

    def __call__(self, step):
        print(step, file=self.process.stdin, flush=True)
        answer = self.process.stdout.readline()
        assert answer, self.process.stderr.read()
        return int(answer)

    def finish(self):
        """Ends the program, and gives the totals."""
        _, self.stderr = self.process.communicate(timeout=60)
        assert self.process.returncode == 0, self.stderr
        return json.loads(self.stats.read_text())


@contextlib.contextmanager
def session(folder, options, prefix=(), **keywords):
    """Runs in `folder`, so the options can name files there."""
    with started(*prefix, MEMTIDE, "run", "--quiet", "--stats", "stats.json", *options.split(), "--", STEPS,
                 cwd=folder, **keywords) as process:
        yield Session(process, folder / "stats.json")
