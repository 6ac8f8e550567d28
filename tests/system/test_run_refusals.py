"""Bad input gets one line and status 125, before the program starts, and harms no file."""
import os
import pwd
import shutil

import pytest

from support import LIBRARY, memtide, refused, run

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root")
KEPT = {"old.log": "an earlier log", "old.json": "earlier totals", "cap": "48M\n"}
OUTPUTS = ["--capacity", "8M", "--log", "old.log", "--stats", "old.json", "--control", "cap"]

# The arguments, what the line must name, and a word of its remedy.
BAD_OPTIONS = [
    (["--capacity", "64Q"], "64Q", "64M"),
    (["--capacity", "-5M"], "-5M", "64M"),
    (["--capacity", "1,5G"], "1,5G", "64M"),
    (["--capacity", "99999999999999999999G"], "99999999999999999999G", "max"),
    (["--capacity", ""], "--capacity", "--help"),
    (["--capacity", "--quiet"], "--capacity", "--help"),
    (["--policy", "lur"], "lur", "lru"),
    (["--policy", "lfd"], "lfd", "sim"),
    (["--policy", "./missing.so"], "./missing.so", ""),
    (["--window", "150%"], "150%", "100"),
    (["--window", "wide"], "wide", "--window"),
    (["--store", "tape"], "tape", "ram"),
    (["--store", "file:missing"], "missing", ""),
    (["--store", "file:cap"], "cap", ""),
    (["--store-limit", "lots"], "lots", "--store-limit"),
    (["--schedule", "wobble:1M,2M"], "wobble", "square"),
    (["--rent", "cheap"], "cheap", ""),
    (["--target-stall", "some"], "some", "%"),
    (["--seed", "x"], "'x'", "--seed"),
    (["--fault-delay", "soon"], "soon", "us"),
    (["--stack-period", "0"], "'0'", "1"),
    (["--evict", "swap"], "swap", "copy"),
    (["--inject", "rain"], "rain", "store-write"),
    (["--user", "no-such-user"], "no-such-user", ""),
    (["--log", "missing/run.log"], "missing/run.log", "folder"),
    (["--log", "."], "'.'", "file"),
    (["--log", "cap"], "cap", "another"),
    (["--log", "old.json"], "old.json", "another"),
    (["--stats", "missing/stats.json"], "missing/stats.json", "folder"),
    (["--stats", "./cap"], "cap", "another"),
    (["--control", "missing/cap"], "missing/cap", ""),
    (["--control", "."], ".", "file"),
    (["--capactiy", "1M"], "--capactiy", "--help"),
    (["-Z"], "-Z", "--help"),
    (["--quiet=yes"], "--quiet", "--help"),
]


def contents(folder):
    return {file.name: file.read_text("latin-1") for file in folder.iterdir()}


@pytest.fixture
def folder(tmp_path):
    """A folder of files that must be the same after the test."""
    folder = tmp_path / "files"
    folder.mkdir()
    for name, text in KEPT.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("options, cause, remedy", BAD_OPTIONS, ids=[" ".join(row[0]) for row in BAD_OPTIONS])
def test_a_bad_option_is_named(folder, options, cause, remedy):
    line = refused("run", *OUTPUTS, *options, "--", "touch", "started", cwd=folder)
    assert cause in line and remedy in line
    assert contents(folder) == KEPT


@pytest.mark.parametrize("bad", [["--policy", "lur"], ["--store", "tape"], ["--stats", "missing/stats.json"],
                                 ["--control", "missing/cap"], ["--log", "new.cap"]], ids=" ".join)
def test_a_refused_run_leaves_no_new_file(tmp_path, bad):
    refused("run", "-m", "1M", "-o", "new.log", "--stats", "new.json", "-c", "new.cap", *bad, "true",
            cwd=tmp_path)
    assert contents(tmp_path) == {}


@pytest.mark.parametrize("text", ["echo\n", "#!/no/such/interpreter\n", "#!/bin/sh\r\n"])
def test_a_program_that_cannot_start_harms_no_file(tmp_path, folder, text):
    (tmp_path / "script").write_text(text)
    (tmp_path / "script").chmod(0o755 if text.startswith("#!") else 0o644)
    assert memtide("run", *OUTPUTS, tmp_path / "script", cwd=folder, status=None).returncode in (126, 127)
    assert contents(folder) == KEPT


@pytest.mark.parametrize("option", ["--log", "--stats"])
def test_no_output_is_written_over_the_programs_own_input(tmp_path, option):
    (tmp_path / "job.sh").write_text("echo a day of work\n")
    assert "job.sh" in refused("run", "-m", "1M", option, "job.sh", "--", "sh", "job.sh", cwd=tmp_path)
    assert contents(tmp_path) == {"job.sh": "echo a day of work\n"}


def test_another_kind_of_file_is_not_overwritten_as_a_control_file(tmp_path):
    script = "import sys\nprint(sys.argv)\n"
    (tmp_path / "job.py").write_text(script)
    assert "job.py" in refused("run", "-m", "1M", "--control", "job.py", "true", cwd=tmp_path)
    assert contents(tmp_path) == {"job.py": script}


def test_stacks_need_a_log():
    assert "--log" in refused("run", "--stacks", "true")


@pytest.mark.parametrize("variable, value", [("MEMTIDE_CAPACITY", "64Q"), ("MEMTIDE_POLICY", "lur"),
                                             ("MEMTIDE_READAHEAD", "maybe")])
def test_a_bad_variable_is_refused_with_and_without_the_launcher(tmp_path, variable, value):
    assert value in refused("run", "touch", "started", env={variable: value}, cwd=tmp_path)
    bare = run("touch", "started", env={variable: value, "LD_PRELOAD": str(LIBRARY)}, cwd=tmp_path,
               status=125)
    [line] = bare.stderr.splitlines()
    assert value in line and contents(tmp_path) == {}


@as_root
@pytest.mark.parametrize("mode", [0o4755, 0o2755], ids=["setuid", "setgid"])
def test_a_program_that_changes_its_ids_is_refused(tmp_path, folder, mode):
    if os.statvfs(tmp_path).f_flag & os.ST_NOSUID:
        pytest.skip("the temporary folder is mounted nosuid")
    nobody = pwd.getpwnam("nobody")
    program = shutil.copy("/bin/true", tmp_path)
    os.chown(program, nobody.pw_uid, nobody.pw_gid)
    os.chmod(program, mode)
    line = refused("run", *OUTPUTS, program, cwd=folder)
    assert program in line and "setuid" in line
    assert contents(folder) == KEPT
