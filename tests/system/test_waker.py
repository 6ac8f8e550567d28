"""A run that may not lower a nice value keeps its thread on the pager's core with a second thread."""
import contextlib
import ctypes
import json
import os
import sys
from pathlib import Path

import pytest

from actors import status_of
from ordinary import needs_root
from support import BUILD, MEMTIDE, pager_of, run, started, wait_until

pytestmark = [pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one core needs no waker"),
              pytest.mark.alone]
WITHOUT_RIGHT = ["prlimit", "--nice=0", *([] if os.geteuid() else ["setpriv", "--bounding-set=-sys_nice"])]
SEIZE, INTERRUPT, DETACH, ALL_CHILDREN = 0x4206, 0x4207, 17, 0x40000000
IS_EXITING = 4  # among a thread's flags

# It faults until a line comes, and runs that as a statement.
FAULTING = """
import os, select, sys
data = bytearray(b"x") * (8 << 20)
print(os.getpid(), flush=True)
while True:
    while not select.select([0], [], [], 0)[0]:
        assert data.count(b"x") == len(data)
    exec(sys.stdin.readline() or "sys.exit()")
    print(data.count(b"x") == len(data), flush=True)
"""


def faulting():
    return started(*WITHOUT_RIGHT, MEMTIDE, "run", "-qm", "4M", "--", sys.executable, "-Sc", FAULTING)


def ask_pager(pid, question):
    """The answer for each of its threads. A waker that starves ends, and another starts later."""
    answers = {}
    for task in Path(f"/proc/{pager_of(pid)}/task").iterdir():
        with contextlib.suppress(ProcessLookupError, FileNotFoundError, KeyError):
            if not int((task / "stat").read_text().rpartition(")")[2].split()[6]) & IS_EXITING:
                answers[int(task.name)] = question(int(task.name))
    return answers


def waker_of(pid, condition=lambda waker: True):
    return wait_until(lambda: next((task for task, kind in ask_pager(pid, os.sched_getscheduler).items()
                                    if kind == os.SCHED_IDLE and condition(task)), None))


def tell(launcher, statement):
    print(statement, file=launcher.stdin, flush=True)
    assert launcher.stdout.readline() == "True\n"


def test_only_the_waker_is_idle_and_it_lets_go_of_the_core():
    cores = os.sched_getaffinity(0)
    with faulting() as launcher:
        pid = int(launcher.stdout.readline())
        pager = pager_of(pid)
        assert waker_of(pid) != pager and os.sched_getscheduler(pager) == os.sched_getscheduler(pid)
        wait_until(lambda: len(os.sched_getaffinity(pager)) == 1)
        assert os.sched_getaffinity(pid) == cores and status_of(pid)["Threads"] == "1"
        print("sys.stdin.readline()", file=launcher.stdin, flush=True)
        wait_until(lambda: all(allowed == cores for allowed in ask_pager(pid, os.sched_getaffinity).values()))
        tell(launcher, "")


@needs_root
def test_the_program_goes_on_while_the_waker_cannot_run():
    ptrace = ctypes.CDLL(None).ptrace

    def stop(waker):
        if ptrace(SEIZE, waker, None, None):
            return False
        ptrace(INTERRUPT, waker, None, None)
        return os.WIFSTOPPED(os.waitpid(waker, ALL_CHILDREN)[1])

    with faulting() as launcher:
        waker = waker_of(int(launcher.stdout.readline()), stop)
        for _ in range(10):
            tell(launcher, "")
        assert ptrace(DETACH, waker, None, None) == 0


@needs_root
@pytest.mark.parametrize("statement, key, value", [("os.setuid(9)", "Uid", "9"),
                                                   ("os.chroot('/usr/share')", "Seccomp", "2")])
def test_the_waker_keeps_no_right_that_the_program_gives_up(statement, key, value):
    with faulting() as launcher:
        pid = int(launcher.stdout.readline())
        waker_of(pid)
        tell(launcher, statement)
        assert set(ask_pager(pid, lambda task: status_of(task)[key]).values()) == {value}


@pytest.mark.parametrize("options", [[], ["--store", "lz4"], ["--policy", BUILD / "examples/mru.so"],
                                     ["--evict", "copy"]], ids=["plain", "lz4", "plug-in", "copy"])
def test_counts_are_those_of_a_run_on_one_core(tmp_path, options):
    def counts(*prefix):
        run(*prefix, MEMTIDE, "run", "-qm", "1M", "--stats", tmp_path / "stats", *options, "--",
            BUILD / "bench/churn", "random", 4, 4000)
        totals = json.loads((tmp_path / "stats").read_text())
        return totals["refaults"], totals["soft_faults"]

    expected = counts("taskset", "-c", min(os.sched_getaffinity(0)))
    assert counts(*WITHOUT_RIGHT) == counts() == expected and expected[0] > 2500
