"""Paging with the userfaultfd that needs no permission. The cases of test_cases.py run that way too."""
import ctypes
import errno
import json
import re
import sys
from pathlib import Path

import pytest

from ordinary import NOBODY, copy_build, needs_denial, needs_root, public_folder
from support import BUILD, ROOT, memtide, paged, run

BUFFERS = BUILD / "tests/programs/cases/buffers"
TABLE = (ROOT / "preload/arguments/table.c").read_text()
CALLS = 512


def known_calls():
    """The names in the kernel's headers with their numbers, and the numbers that have a row."""
    macros = run("cc", "-dM", "-E", "-", input="#include <asm/unistd.h>\n").stdout
    listed = {name: int(number) for name, number in re.findall(r"#define __NR_(\w+) (\d+)$", macros, re.M)}
    newer = {name: int(number) for number, name in re.findall(r"\bNEW_ROW\((\d+), (\w+)", TABLE)}
    assert all(listed.get(name, number) == number for name, number in newer.items())
    older = [listed[name] for name in re.findall(r"(?<!#define )\bROW\((\w+)", TABLE)]
    return listed, {*older, *newer.values()}


def test_every_call_in_the_headers_has_a_row():
    listed, rows = known_calls()
    assert len(listed) > 350 and [name for name, number in listed.items() if number not in rows] == []


def test_the_running_kernel_has_no_call_without_a_row():
    libc = ctypes.CDLL(None, use_errno=True)
    absent = sorted(set(range(CALLS)) - known_calls()[1])
    assert absent and [number for number in absent
                       if libc.syscall(number, *[ctypes.c_long(-1)] * 6) != -1
                       or ctypes.get_errno() not in (errno.ENOSYS, errno.EPERM)] == []


def test_faults_for_calls_are_counted_and_logged(tmp_path):
    command = [BUFFERS, "larger_than_the_capacity"]
    _, totals = paged(tmp_path, ["-m", "256K", "--unprivileged", "-o", tmp_path / "log"], *command)
    assert 512 <= totals["syscall_faults"] <= totals["faults"] - 512
    assert totals["over_capacity_bytes"] == 0
    report = json.loads(memtide("report", "--json", tmp_path / "log").stdout)
    assert report["syscall_faults"] == totals["syscall_faults"]


@pytest.mark.parametrize("policy", ["lru", "rand"])
def test_counts_repeat_and_replay_although_victims_are_held(tmp_path, policy):
    options = ["-m", "256K", "--unprivileged", "-p", policy, "-o", tmp_path / "log"]
    counts = {paged(tmp_path, options, BUFFERS, "large_datagram_stays_whole")[1]["faults"] for _ in range(3)}
    assert ",overdue," in memtide("report", "--csv", tmp_path / "log").stdout or policy == "lru"
    [faults] = counts
    assert re.search(rf"\b{faults}\b", memtide("sim", tmp_path / "log", "--json").stdout)


def test_the_slow_way_is_said_once_for_the_whole_run(tmp_path):
    result, _ = paged(tmp_path, ["-m", "256K", "--unprivileged"], "sh", "-c",
                      '"$0" unknown_ioctl && "$0" unknown_ioctl', BUFFERS, env={"PAGED": "1"})
    assert result.stdout == "ok\nok\n" and result.stderr.count("ioctl 0x8946") == 1


@needs_root
@needs_denial
def test_a_child_that_has_given_up_root_takes_the_weaker_kind():
    script = f"""if True:
        import os
        data = os.urandom(8 << 20)
        os.setgroups([]), os.setgid({NOBODY}), os.setuid({NOBODY})
        if not os.fork():
            file = os.memfd_create("m")
            os._exit(os.write(file, data) != len(data) or os.pread(file, len(data), 0) != data)
        raise SystemExit(os.wait()[1] != 0)"""
    with public_folder() as folder:
        run(copy_build(folder), "run", "-m", "6M", "--stats", folder / "stats",
            sys.executable, "-S", "-c", script)
        assert json.loads(Path(folder, "stats").read_text())["syscall_faults"] > 2048
