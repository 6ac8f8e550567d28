"""A live run under its control file, `memtide set`, and the rules that the file is a ceiling over."""
import contextlib
import os
import signal
from pathlib import Path

import pytest

from support import (BUILD, MEMTIDE, MIB, memtide, paged, pager_of, refused, signal_with_pager, started,
                     wait_until)

HEAP_MIB = 24


def resident_mib(pid):
    return int(Path(f"/proc/{pid}/status").read_text().split("RssAnon:")[1].split()[0]) / 1024


@contextlib.contextmanager
def holding(*options):
    """An idle program with a full heap. Its warnings are in `launcher.warnings` after the block."""
    with started(MEMTIDE, "run", "--quiet", *options, "--", BUILD / "bench" / "hold", HEAP_MIB) as launcher:
        yield launcher, int(launcher.stdout.readline())
        launcher.warnings = launcher.communicate(timeout=60)[1].splitlines()
        assert launcher.returncode == 0


def test_idle_program_shrinks_however_the_file_is_saved(tmp_path):
    cap = tmp_path / "cap"
    with holding("--capacity", "64M", "--control", cap) as (launcher, pid):
        assert cap.read_text() == "64M\n" and resident_mib(pid) > HEAP_MIB
        cap.write_text("16M\n")
        wait_until(lambda: 15 < resident_mib(pid) < 18)
        (tmp_path / "new").write_text("# less\r\n10 MiB\r\n", encoding="utf-16")
        os.replace(tmp_path / "new", cap)
        wait_until(lambda: 9 < resident_mib(pid) < 12)
        cap.unlink()
        cap.write_text(str(4 * MIB))
        wait_until(lambda: 3 < resident_mib(pid) < 6)
    assert launcher.warnings == []


def test_nonsense_and_too_little_get_one_warning_each(tmp_path):
    cap = tmp_path / "cap"
    with holding("--control", cap) as (launcher, pid):
        assert cap.read_text() == "max\n"
        cap.write_text("plenty\x1b[2J\n")
        assert "'plenty?[2J'" in launcher.stderr.readline() and resident_mib(pid) > HEAP_MIB
        cap.write_text("8K\n")
        assert "raised to the floor, 128 KiB" in launcher.stderr.readline()
        wait_until(lambda: resident_mib(pid) < 2)
    assert launcher.warnings == []


def test_content_is_the_first_capacity_and_is_left_alone(tmp_path):
    cap = tmp_path / "cap"
    cap.write_text("2 MiB # for now")
    assert paged(tmp_path, ["--control", cap], "true")[1]["max_capacity_bytes"] == 2 * MIB
    assert cap.read_text() == "2 MiB # for now"


def test_bad_control_files_are_refused_and_nothing_is_lost(tmp_path):
    cap, script = tmp_path / "cap", "import sys\nprint(sys.argv)\n"
    cap.write_text("lots\n")
    assert "'lots'" in refused("run", "--control", cap, "--", "true")
    refused("run", "--capacity", "1M", "--control", cap, "--policy", "none", "--", "true")
    refused("set", cap, "16X")
    assert cap.read_text() == "lots\n"
    cap.write_text(script)
    assert "overwritten" in refused("run", "--capacity", "1M", "--control", cap, "--", "true")
    assert "overwritten" in refused("set", cap, "1M") and cap.read_text() == script
    assert "a directory" in refused("run", "--control", tmp_path, "--", "true")
    assert "cannot write" in refused("run", "--control", tmp_path / "no" / "cap", "--", "true")


def test_set_waits_until_the_run_fits(tmp_path):
    cap = tmp_path / "cap"
    with holding("--control", cap) as (_, pid):
        assert memtide("set", cap, "4M", "--wait").stderr == "" and resident_mib(pid) < 6
        assert memtide("set", cap).stdout == "4M\n"
        assert "floor" in memtide("set", "--wait", cap, "0").stderr


def test_set_gives_up_on_a_run_that_cannot_fit(tmp_path):
    with holding("--control", tmp_path / "cap") as (_, pid):
        signal_with_pager(pid, signal.SIGSTOP)
        wait_until(lambda: " T " in Path(f"/proc/{pager_of(pid)}/stat").read_text())
        assert "a stopped process" in memtide("set", tmp_path / "cap", "4M", "--wait", status=1).stderr
        assert "time is up" in memtide("set", tmp_path / "cap", "--timeout", "50ms", status=1).stderr
        signal_with_pager(pid, signal.SIGCONT)
        memtide("set", tmp_path / "cap", "--wait")


def test_a_stopped_process_shrinks(tmp_path):
    with holding("--control", tmp_path / "cap") as (_, pid):
        os.kill(pid, signal.SIGSTOP)
        wait_until(lambda: " T " in Path(f"/proc/{pid}/stat").read_text())
        assert resident_mib(pid) > 8
        memtide("set", tmp_path / "cap", "4M", "--wait")
        assert resident_mib(pid) < 6
        os.kill(pid, signal.SIGCONT)


def test_set_without_a_run(tmp_path):
    cap, link = tmp_path / "cap", tmp_path / "link"
    assert "No such file" in refused("set", cap)
    assert "no live run" in refused("set", cap, "1M", "--wait") and not cap.exists()
    cap.write_text("# the batch job\n1M\n")
    cap.chmod(0o660)
    link.symlink_to("cap")
    assert "no run" in memtide("set", link, "1.5G").stderr
    assert link.is_symlink() and cap.read_text() == "# the batch job\n1536M\n"
    assert cap.stat().st_mode & 0o777 == 0o660 and sorted(tmp_path.iterdir()) == [cap, link]


@pytest.mark.parametrize("rule", [["--rent", "200ms"], ["--target-stall", "5%"]])
def test_rule_takes_back_what_an_idle_program_holds(rule):
    with holding(*rule) as (_, pid):
        wait_until(lambda: resident_mib(pid) < 2)


@pytest.mark.parametrize("rule", [["--rent", "1h"], ["--target-stall", "1%"]])
def test_rule_grows_up_to_the_control_file(tmp_path, rule):
    (tmp_path / "cap").write_text("2M\n")
    _, totals = paged(tmp_path, [*rule, "--control", tmp_path / "cap"], BUILD / "bench" / "phases",
                      "1024:4000")
    assert totals["max_capacity_bytes"] == 2 * MIB and totals["refaults"] > 0
