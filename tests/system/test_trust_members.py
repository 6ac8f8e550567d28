"""The supervisor beside a member that breaks the protocol: tests/programs/helpers/unruly.c."""
import csv
import os
import shutil
import signal

import pytest

from idle_run import idle_run
from ordinary import AS_NOBODY, NOBODY, copy_build, needs_device, needs_root, public_folder
from support import BUILD, memtide, run, started

UNRULY = BUILD / "tests/programs/helpers/unruly"
needs_cores = pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="one core needs no idle class")


def unruly(live, *arguments, **options):
    return run(UNRULY, live.address, *arguments, timeout=60, **options).stdout.strip()


@pytest.fixture
def bystander():
    with started("sleep", "100") as process:
        yield process


@pytest.mark.parametrize("case, outcome", [
    ("cut_memory_short", "0 cut, served"),
    ("write_settings", "read-only"),
    ("rewind_ring", "served"),
    ("join_often", "4 joined"),
    ("print_modes", "600"),
])
def test_the_run_goes_on(case, outcome, tmp_path):
    with idle_run("--store", "ram", "--stacks", "--log", tmp_path / "log") as live:
        assert unruly(live, case) == outcome
        live.finish("/bin/true")
    assert memtide("report", tmp_path / "log").stderr == ""


@pytest.mark.parametrize("case, outcome", [
    ("call_store_wrongly", "answered refused refused refused answered refused"),
    ("leave_answers_unread", "answered answered"),
])
def test_the_store_checks_each_call(case, outcome):
    with idle_run("--store", "lz4") as live:
        assert unruly(live, case) == outcome
        live.finish()


@pytest.mark.parametrize("case", ["send_stray_descriptor", "fork_for_ever"])
def test_a_member_that_would_fill_the_supervisor_is_put_out(case):
    with idle_run() as live:
        assert unruly(live, case) == "put out"
        assert "is put out of the run" in live.finish(status=125)


def test_a_member_logs_only_events_of_its_own(tmp_path):
    with idle_run("--log", tmp_path / "log") as live:
        assert unruly(live, "log_unknown_events") == "served"
        live.finish()
    rows = list(csv.DictReader(memtide("report", "--csv", tmp_path / "log").stdout.splitlines()))
    assert rows and not [row for row in rows if (row["time_ns"], row["value"]) == ("0", "12345")]
    assert memtide("report", tmp_path / "log").stderr == ""


def test_a_member_cannot_declare_the_run_over(tmp_path):
    with idle_run("--stats", tmp_path / "stats") as live:
        assert unruly(live, "announce_end") == "served"
        assert (tmp_path / "stats").read_text() == ""
        assert "first touches" in live.finish()


def test_a_false_userfaultfd_kills_nobody(bystander):
    with idle_run() as live:
        outcome = unruly(live, "send_false_userfaultfd", bystander.pid)
        assert (bystander.poll(), outcome) == (None, "put out")


@needs_root
def test_a_thread_id_of_another_namespace_kills_only_the_member(bystander):
    with idle_run() as live:
        result = run(UNRULY, live.address, "fault_under_false_id", bystander.pid, status=None)
        assert (bystander.poll(), result.returncode) == (None, -signal.SIGKILL), result.stderr


def test_a_false_child_does_not_keep_the_run_alive(bystander):
    with idle_run() as live:
        assert unruly(live, "name_child", bystander.pid) == "served"
        assert "still alive" not in live.finish()


@needs_root
@needs_cores
@pytest.mark.alone
class TestPriority:
    def test_a_thread_of_another_process_is_left_alone(self, bystander):
        with idle_run() as live:
            assert unruly(live, "name_thread", bystander.pid) == "untouched"

    def test_the_program_connects_and_the_pager_joins(self, bystander, tmp_path):
        with idle_run("--log", tmp_path / "log") as live:
            program, outcome = unruly(live, "join_from_child", bystander.pid).split(maxsplit=1)
            live.finish()
        assert outcome == "idle and back"
        memtide("report", "--process", program, tmp_path / "log")
        memtide("report", "--process", bystander.pid, tmp_path / "log", status=125)

    @needs_device
    def test_the_user_option_keeps_the_right_to_leave_the_idle_class(self):
        with public_folder() as folder, idle_run("--user", NOBODY, memtide=copy_build(folder)) as live:
            result = run(*AS_NOBODY, shutil.copy(UNRULY, folder), live.address, "join_from_child")
        assert result.stdout.split(maxsplit=1)[1] == "idle and back\n"
