"""The counts are exact, and the kernel agrees with them."""
import contextlib
import csv
import json
import os
import select
import signal
import stat
from collections import Counter
from pathlib import Path

import pytest

from acceptance import (HANDFUL, about, allowed_bytes, anonymous_bytes, on_both_paths, session, state_of,
                        totals_of)
from support import MIB, PAGE, memtide, pager_of, run, wait_until


@on_both_paths
def test_three_scans_fault_on_every_page(tmp_path, path):
    totals = totals_of(tmp_path, f"-m 1024p -p fifo --evict {path}", *["write 0 4096"] * 3)
    assert about(totals["faults"], 12288) and about(totals["first_touches"], 4096)
    assert totals["faults"] == totals["first_touches"] + totals["refaults"]
    assert about(totals["evictions"], 12288 - 1024)
    assert totals["peak_resident_bytes"] == 1024 * PAGE
    assert totals["soft_faults"] == totals["prefetched"] == 0 and totals["processes"] == 1


@on_both_paths
def test_lru_keeps_a_hot_set_that_fifo_loses(tmp_path, path):
    steps = [step for i in range(64) for step in ("write 0 128", f"write {128 + 16 * i} 16")]
    lru, fifo = (totals_of(tmp_path, f"-m 256p -p {name} --evict {path}", *steps) for name in ("lru", "fifo"))
    assert lru["soft_faults"] > 0 and lru["refaults"] <= HANDFUL
    assert fifo["refaults"] >= 3 * 128 and lru["faults"] < fifo["faults"]


def test_a_program_that_fits_is_never_evicted(tmp_path):
    totals = totals_of(tmp_path, "-m 1024p", "write 0 512", "read 0 512", "write 0 512")
    assert about(totals["faults"], 512) and totals["evictions"] == totals["soft_faults"] == 0


@on_both_paths
@pytest.mark.parametrize("policy", ["lru", "fifo"])
def test_resident_memory_follows_the_control_file_down_while_idle_and_up(tmp_path, path, policy):
    with session(tmp_path, f"-m 24M -c cap -p {policy} --evict {path}") as step:
        step("write 0 8192")
        assert 23 * MIB <= anonymous_bytes(step.pid) <= allowed_bytes(24 * MIB, 32 * MIB)
        (tmp_path / "cap").write_text("2M\n")
        wait_until(lambda: anonymous_bytes(step.pid) <= allowed_bytes(2 * MIB, 32 * MIB))
        memtide("set", tmp_path / "cap", "--wait")
        assert step("mapped 0 8192") <= 512
        memtide("set", tmp_path / "cap", "16M", "--wait")
        step("read 0 5120")
        assert 15 * MIB <= anonymous_bytes(step.pid) <= allowed_bytes(16 * MIB, 32 * MIB)
        totals = step.finish()
    assert [totals[f"{which}capacity_bytes"] // MIB for which in ("min_", "", "max_")] == [2, 16, 24]


@on_both_paths
def test_resident_memory_stays_within_the_bound_while_the_program_faults(tmp_path, path):
    with session(tmp_path, f"-m 4M -o run.log --evict {path}") as step:
        readings = []
        for work in "write 0 8192", "read 0 4096 7":
            print(work, file=step.process.stdin, flush=True)
            while not select.select([step.process.stdout], [], [], 0.002)[0]:
                readings.append(anonymous_bytes(step.pid))
            assert step.process.stdout.readline() == "0\n"
            readings.append(anonymous_bytes(step.pid))
        step.finish()
    assert 3 * MIB <= max(readings) <= allowed_bytes(4 * MIB, 32 * MIB)


@on_both_paths
def test_clean_pages_are_not_written_again(tmp_path, path):
    clean = totals_of(tmp_path, f"-m 256p --evict {path}", "write 0 1024", *["read 0 1024"] * 2)
    dirty = totals_of(tmp_path, f"-m 256p --evict {path}", *["write 0 1024"] * 2, "read 0 1024")
    assert about(clean["refaults"], 2048) and about(clean["writebacks"], 1024)
    assert about(dirty["writebacks"], 2048)


def store_files(pid):
    """The unlinked regular files that a process's pager has open, but for shared memory."""
    files = {}
    for link in Path(f"/proc/{pager_of(pid)}/fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            facts = link.stat()
            if stat.S_ISREG(facts.st_mode) and not facts.st_nlink and "memfd:" not in os.readlink(link):
                files[facts.st_dev, facts.st_ino] = link
    return list(files.values())


def room_bytes(pid):
    [file] = store_files(pid)
    return file.stat().st_blocks * 512


@on_both_paths
def test_zero_pages_take_no_room(tmp_path, path):
    with session(tmp_path, f"-m 256p --evict {path}") as step:
        step("zero 0 2048")
        step("read 0 2048")
        assert room_bytes(step.pid) <= HANDFUL * PAGE
        totals = step.finish()
    assert about(totals["refaults"], 2048) and totals["writebacks"] <= HANDFUL


@pytest.mark.parametrize("giving_up", ["discard {} 1024", "zero {} 1024", None])
def test_room_is_reused(tmp_path, giving_up):
    with session(tmp_path, "-m 64p") as step:
        for first in range(0, 5 * 1024, 1024):
            step(f"write {first if giving_up else 0} 1024")
            assert 900 * PAGE <= room_bytes(step.pid) <= 2048 * PAGE
            if giving_up:
                step(giving_up.format(first))
        assert step.finish()["writebacks"] >= 5 * 900


@pytest.mark.parametrize("environment", [{}, {"TMPDIR": "/dev/shm"}])
def test_the_default_store_is_an_unlinked_file_on_disk(tmp_path, environment):
    with session(tmp_path, "-m 64p", env=environment) as step:
        step("write 0 512")
        [file] = store_files(step.pid)
        assert room_bytes(step.pid) >= 400 * PAGE
        assert run("stat", "--file-system", "--format=%T", file).stdout.strip() not in ("tmpfs", "ramfs")


def logged_events(log):
    return list(csv.DictReader(memtide("report", log, "--csv").stdout.splitlines()))


def test_the_log_holds_what_the_totals_count(tmp_path):
    with session(tmp_path, "-m 256p -c cap -o run.log") as step:
        for each in ("write 0 1024", "read 800 200", "read 0 512", "discard 0 10"):
            step(each)
        memtide("set", tmp_path / "cap", "64p", "--wait")
        totals = step.finish()
    reported = json.loads(memtide("report", tmp_path / "run.log", "--json").stdout)
    assert {key: reported[key] for key in totals} == pytest.approx(totals)
    events = logged_events(tmp_path / "run.log")
    kinds = Counter(event["kind"] for event in events)
    for kind, key in (("first_touch", "first_touches"), ("refault", "refaults"),
                      ("soft_fault", "soft_faults"), ("evict", "evictions")):
        assert kinds[kind] == totals[key] > 0
    assert kinds["discard"] >= 10 and kinds["capacity"] == 2
    refaults = [event for event in events if event["kind"] == "refault"]
    addresses = [int(event["address"], 0) // PAGE for event in refaults]
    assert addresses[-500:] == list(range(addresses[-500], addresses[-1] + 1))
    assert {(event["thread"], event["access"]) for event in refaults[-500:]} == {(str(step.pid), "read")}


@pytest.mark.parametrize("victim", ["program", "launcher", "group"])
def test_the_log_survives_sigkill(tmp_path, victim):
    with session(tmp_path, "-m 64p -o run.log") as step:
        step("write 0 1000")
        step("read 0 1000")
        os.kill({"program": step.pid, "launcher": step.process.pid, "group": -step.process.pid}[victim],
                signal.SIGKILL)
        step.process.stderr.read()  # It ends when the supervisor has written the files.
        assert step.process.wait(60) == -signal.SIGKILL
        wait_until(lambda: state_of(step.pid) == "Z")
    reported = json.loads(memtide("report", tmp_path / "run.log", "--json").stdout)
    assert about(reported["first_touches"], 1000) and about(reported["refaults"], 1000)


@on_both_paths
@pytest.mark.parametrize("stride", [1, 3])
def test_readahead_counts_prefetched_pages_apart(tmp_path, path, stride):
    steps = [f"write 0 2048 {stride}", f"read 0 2048 {stride}"]
    totals = totals_of(tmp_path, f"-m 512p --readahead --evict {path}", *steps)
    assert totals["faults"] == totals["first_touches"] + totals["refaults"]
    assert totals["refaults"] < 2048 / 4 and totals["refaults"] + totals["prefetched"] >= 2048
    assert totals["prefetched_wasted"] < totals["prefetched"] / 8
    assert totals["peak_resident_bytes"] <= 512 * PAGE


def test_readahead_counts_pages_that_were_never_used(tmp_path):
    short_runs = [f"read {first} 4" for first in range(0, 3000, 300)]
    totals = totals_of(tmp_path, "-m 256p --readahead", "write 0 4096", *short_runs, "discard 0 4096")
    assert 10 <= totals["prefetched_wasted"] <= totals["prefetched"]


def test_fault_delay_stalls_each_refault_and_changes_no_count(tmp_path):
    steps = ["write 0 200", "read 0 100"]
    plain = totals_of(tmp_path, "-m 64p -p fifo", *steps)
    slowed = totals_of(tmp_path, "-m 64p -p fifo --fault-delay 3ms", *steps)
    assert about(slowed["refaults"], 100) and slowed["faults"] == plain["faults"]
    assert slowed["wall_seconds"] >= slowed["stall_seconds"] >= 0.003 * slowed["refaults"]
