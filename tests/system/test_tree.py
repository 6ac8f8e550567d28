"""One budget for all the processes of a run, as the kernel counts their memory."""
import os
import signal
import sys

import pytest

from actors import HELPERS, has_ended, status_of, tree
from support import BUILD, MIB, PAGE, memtide, paged, signal_with_pager, wait_until

CAPACITY = 4 * MIB
OWN_BYTES = 3 * MIB // 4  # for each process: the pager's buffers for batches, and its tables


def most(count, capacity=CAPACITY):
    return capacity + count * OWN_BYTES


def holds_most_of_it(actor):
    return actor.resident_bytes() > CAPACITY * 3 // 4


@pytest.mark.parametrize("path", ["move", "copy"])
def test_the_capacity_bounds_the_sum(tmp_path, path):
    with tree(tmp_path, 3, 6, "--capacity", CAPACITY, "--evict", path) as run:
        for actor in run.actors:
            actor.tell("w")
            assert CAPACITY // 2 < run.resident_bytes() <= most(3)
        for letter in "swr":
            for actor in run.actors:
                actor.tell(letter)
        assert run.resident_bytes() <= most(3)
        assert run.finish() == ""
    totals = run.totals()
    assert totals["processes"] == 3 and totals["first_touches"] >= 3 * 6 * MIB // PAGE
    assert totals["peak_resident_bytes"] <= CAPACITY and totals["over_capacity_bytes"] == 0


def test_per_process_gives_each_the_whole_capacity(tmp_path):
    with tree(tmp_path, 3, 6, "--capacity", CAPACITY, "--per-process") as run:
        for actor in run.actors:
            actor.tell("w")
        assert all(CAPACITY - OWN_BYTES < actor.resident_bytes() <= most(1) for actor in run.actors)
        assert run.finish() == ""
    assert run.totals()["refaults"] > 0 and run.totals()["over_capacity_bytes"] == 0


def test_memory_moves_to_the_process_that_faults(tmp_path):
    with tree(tmp_path, 2, 6, "--capacity", CAPACITY) as run:
        for busy, idle in (run.actors, run.actors[::-1], run.actors):
            busy.tell("s")
            wait_until(lambda: holds_most_of_it(busy) and idle.resident_bytes() < CAPACITY // 4)
            busy.tell("r")
        run.finish()


def test_the_control_file_resizes_the_whole_tree(tmp_path):
    control = tmp_path / "capacity"
    with tree(tmp_path, 3, 2, "--capacity", "16M", "--control", control) as run:
        for actor in run.actors:
            actor.tell("w")
        assert run.resident_bytes() >= 6 * MIB
        memtide("set", control, "1M", "--wait")
        assert run.resident_bytes() <= most(3, MIB)
        run.finish()


@pytest.mark.parametrize("letter", "rs", ids=["idle", "faulting"])
def test_a_killed_process_gives_its_memory_back(tmp_path, letter):
    with tree(tmp_path, 2, 6, "--capacity", CAPACITY) as run:
        survivor, victim = run.actors
        victim.tell("w")
        victim.tell(letter)
        os.kill(victim.pid, signal.SIGKILL)
        survivor.tell("s")
        wait_until(lambda: holds_most_of_it(survivor))
        assert run.finish() == ""
    assert run.totals()["first_touches"] >= 2 * 6 * MIB // PAGE


@pytest.mark.parametrize("letter", "rs", ids=["idle", "faulting"])
def test_a_frozen_process_wedges_nobody(tmp_path, letter):
    with tree(tmp_path, 2, 6, "--capacity", CAPACITY) as run:
        other, stopped = run.actors
        stopped.tell("s")
        wait_until(lambda: holds_most_of_it(stopped))
        stopped.tell(letter)
        signal_with_pager(stopped.pid, signal.SIGSTOP)
        wait_until(lambda: status_of(stopped.pid)["State"] == "T")
        other.tell("s")
        wait_until(lambda: holds_most_of_it(other))
        other.tell("r")
        signal_with_pager(stopped.pid, signal.SIGCONT)
        stopped.tell("r")
        wait_until(lambda: run.resident_bytes() <= most(2))
        assert "over its capacity" in run.finish()
    assert run.totals()["over_capacity_bytes"] > 0


def test_a_daemon_stays_paged_after_the_launcher_has_returned(tmp_path):
    control = tmp_path / "capacity"
    with tree(tmp_path, 1, 6, "--capacity", CAPACITY, "--control", control) as run:
        daemon, = run.actors
        supervisor = run.supervisor()
        daemon.tell("w")
        daemon.tell("d")
        assert run.launcher.communicate(timeout=60) == ("", "") and run.launcher.returncode == 0
        refaults, length = run.totals()["refaults"], run.stats.stat().st_size
        memtide("set", control, "1M", "--wait")
        daemon.tell("w")
        assert daemon.resident_bytes() <= most(1, MIB)
    wait_until(lambda: has_ended(supervisor))
    assert run.totals()["refaults"] >= refaults + 5 * MIB // PAGE
    assert run.stats.stat().st_size == length  # or a reader could meet the end of one text after the other


def test_a_fork_reads_nothing_from_the_store(tmp_path):
    with tree(tmp_path, 1, 6, "--capacity", MIB) as run:
        supervisor = run.supervisor()
        run.actors[0].tell("w")
        run.actors[0].tell("d")
        os.kill(run.actors[0].pid, signal.SIGKILL)
        wait_until(lambda: has_ended(supervisor))
    totals = run.totals()
    assert totals["processes"] == 2 and totals["evictions"] >= 5 * MIB // PAGE
    assert totals["refaults"] + totals["prefetched"] < 8


def test_more_processes_than_the_capacity_has_floors_for(tmp_path):
    with tree(tmp_path, 12, 1, "--capacity", "256K") as run:
        for letter in "sr":
            for actor in run.actors:
                actor.tell(letter)
        run.finish()
    assert 0 < run.totals()["over_capacity_bytes"] <= 12 * 32 * PAGE


@pytest.mark.parametrize("policy", ["lru", "fifo", "rand", "fwf", "lfu"])
@pytest.mark.parametrize("path", ["move", "copy"])
def test_many_threads_make_progress_at_the_smallest_capacity(tmp_path, policy, path):
    result, totals = paged(tmp_path, ["--capacity", "32p", "--policy", policy, "--evict", path],
                           BUILD / "tests/programs/cases/threads", "sixty_four_threads_need_four_pages_each",
                           env={"PAGED": "1"})
    assert result.stdout == "ok\n" and totals["refaults"] > 0


def test_a_static_descendant_is_paged(tmp_path):
    result, totals = paged(tmp_path, ["--capacity", "256K"], "sh", "-ec", '"$0"-static paged; "$0" paged',
                           HELPERS / "paged")
    assert result.stderr == "" and totals["unpaged_programs"] == 0 and totals["refaults"] > 0


def test_a_tracer_follows_the_tree_without_stopping_its_pagers(tmp_path):
    _, totals = paged(tmp_path, ["--capacity", "256K"], "strace", "-f", "-o", tmp_path / "trace",
                      "sh", "-ec", '"$0" paged; "$0" paged', HELPERS / "paged")
    assert totals["refaults"] > 0 and (tmp_path / "trace").read_text().count("execve(") == 3


def test_shares_change_often_while_processes_fork(tmp_path):
    result, totals = paged(tmp_path, ["--schedule", "square:256K,1M,4ms"],
                           BUILD / "tests/programs/cases/forking", "threads_fork_at_once")
    assert result.stdout == "ok\n" and totals["refaults"] > 0


FORKS_BESIDE_A_BUSY_PROCESS = """
import os
heap = bytearray(b"x") * (6 << 20)
busy = os.fork()
for _ in range(12 if busy else 1000):
    heap[::4096] = bytes(len(heap) // 4096)
    if busy:
        child = os.fork()
        if not child:
            os._exit(0)
        os.waitpid(child, 0)
os.kill(busy or os.getpid(), 9)
"""


def test_a_fork_beside_a_busy_process_stays_within_the_capacity(tmp_path):
    result, totals = paged(tmp_path, ["--capacity", CAPACITY], sys.executable, "-S", "-c",
                           FORKS_BESIDE_A_BUSY_PROCESS)
    assert totals["processes"] == 14 and totals["refaults"] > 12 * 512
    assert totals["peak_resident_bytes"] <= CAPACITY and totals["over_capacity_bytes"] == 0
    assert result.stderr == ""
