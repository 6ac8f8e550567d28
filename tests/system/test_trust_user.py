"""With --user, root does nothing on the user's behalf."""
import json
import os
import shutil
from pathlib import Path

import pytest

from actors import status_of
from idle_run import idle_run
from ordinary import DEVICE, NOBODY, copy_build, needs_device, needs_root, public_folder
from support import BUILD, open_files, run, wait_until

pytestmark = [needs_root, needs_device]

SECRET = "hunter2\n"
CAP_SYS_NICE = 1 << 23


@pytest.fixture
def home():
    """The user's folder. In it, `closed` is root's alone, and holds `secret`."""
    with public_folder() as path:
        copy_build(path)
        os.chown(path, NOBODY, NOBODY)
        path.chmod(0o755)
        (path / "closed").mkdir(mode=0o700)
        (path / "closed/secret").write_text(SECRET)
        yield path


def link(home, target, name="link"):
    (home / name).symlink_to(target)
    os.lchown(home / name, NOBODY, NOBODY)


def as_user(home, *words, **options):
    return run("./memtide", "run", "--user", "nobody", *words, cwd=home, **options)


def check_closed_is_untouched(home, said):
    assert {file.name: file.read_text() for file in (home / "closed").iterdir()} == {"secret": SECRET}
    assert SECRET.strip() not in said


@pytest.mark.parametrize("target", ["closed/secret", "closed/new"])
@pytest.mark.parametrize("options", ["--log", "--stats", "--control", "-m 8M --control", "--schedule"])
def test_a_link_to_roots_file_is_refused(home, options, target):
    link(home, target)
    said = as_user(home, *options.split(), "./link", "true", status=None).stderr
    check_closed_is_untouched(home, said)
    assert "Permission denied" in said


@pytest.mark.parametrize("option, value", [
    ("--store", "file:link"), ("--store", "direct:link"), ("--store", "link/trim_store.so"),
    ("--policy", "link/mru.so"),
])
def test_a_store_or_plug_in_in_roots_folder_is_refused(home, option, value):
    link(home, "closed")
    for name in "trim_store.so", "mru.so":
        shutil.copy(BUILD / "examples" / name, home / "closed")
    assert "Permission denied" in as_user(home, option, value, "true", status=125).stderr


def test_roots_temporary_folder_is_passed_over(home):
    with idle_run("--user", "nobody", memtide=home / "memtide", env={"TMPDIR": str(home / "closed")}) as live:
        files = open_files(live.supervisor).values()
    assert not [file for file in files if "closed" in file]


def test_the_first_line_of_roots_script_is_not_shown(home):
    (home / "closed/secret").write_text("#!/" + SECRET)
    (home / "closed/secret").chmod(0o700)
    link(home, "closed/secret")
    assert SECRET.strip() not in as_user(home, "./link", status=126).stderr


def test_a_control_file_that_becomes_a_link_is_not_followed(home):
    with idle_run("--user", "nobody", "--control", "cap", memtide="./memtide", cwd=home) as live:
        assert (home / "cap").stat().st_uid == NOBODY
        said = live.finish("ln -sf closed/secret cap; sleep 0.3")
    check_closed_is_untouched(home, said)


def test_the_files_of_a_run_are_the_users(home):
    as_user(home, "-m", "8M", "--log", "log", "--stats", "stats", "--control", "cap", "true")
    assert {(home / name).stat().st_uid for name in ("log", "stats", "cap")} == {NOBODY}


def test_the_totals_can_go_to_roots_pipe(home):
    assert json.loads(as_user(home, "-q", "--stats", "/dev/stdout", "true").stdout)["processes"] == 1


def test_the_copy_of_the_library_is_removed(home):
    (home / "libmemtide.so").chmod(0o700)
    maps = as_user(home, "cat", "/proc/self/maps").stdout
    [copy] = {word for word in maps.split() if word.startswith("/tmp/libmemtide-")}
    wait_until(lambda: not Path(copy).exists())


def holds_device(pid):
    return str(DEVICE) in open_files(pid, "task/*/fd/*").values()


@pytest.mark.parametrize("options, kept", [(["--store", "lz4"], CAP_SYS_NICE), (["--policy", "./mru.so"], 0)])
def test_no_process_of_the_run_stays_root(home, options, kept):
    shutil.copy(BUILD / "examples/mru.so", home)
    with idle_run("--user", "nobody", *options, memtide="./memtide", cwd=home) as live:
        helpers = Path(f"/proc/{live.supervisor}/task/{live.supervisor}/children").read_text().split()
        others = [live.launcher.pid, live.program, *helpers]
        assert helpers
        for pid in live.supervisor, *others:
            status = status_of(pid)
            assert (int(status["Uid"]), int(status["Gid"]), int(status["CapEff"], 16)) == (NOBODY, NOBODY, 0)
            assert int(status["CapPrm"], 16) & ~(kept if pid == live.supervisor else 0) == 0
        assert not any(holds_device(pid) for pid in others) and not holds_device(live.supervisor)
        live.finish(f"if ls /proc/{live.supervisor}/fd; then false; fi")


class TestSetAsRoot:
    @pytest.mark.parametrize("size", [[], ["8M"]])
    @pytest.mark.parametrize("target, path", [("closed/secret", "link"), ("closed/new", "link"),
                                              ("closed", "link/secret")])
    def test_the_users_link_is_followed_with_the_users_rights(self, home, target, path, size):
        link(home, target)
        said = run("./memtide", "set", path, *size, cwd=home, status=None).stderr
        check_closed_is_untouched(home, said)
        assert "Permission denied" in said

    def test_a_second_name_of_roots_file_is_not_written(self, home):
        os.link(home / "closed/secret", home / "cap")
        check_closed_is_untouched(home, run("./memtide", "set", "cap", "8M", cwd=home, status=None).stderr)

    @pytest.mark.parametrize("user", ["root", "nobody"])
    def test_a_run_in_the_users_folder_is_resized(self, home, user):
        with idle_run("--user", user, "--control", "cap", memtide="./memtide", cwd=home):
            owner = (home / "cap").stat().st_uid
            assert run("./memtide", "set", "cap", "2M", "--wait", cwd=home).stderr == ""
            assert run("./memtide", "set", "cap", cwd=home).stdout == "2M\n"
            assert (home / "cap").stat().st_uid == owner

    def test_a_message_names_the_file_as_it_was_given(self, home):
        (home / "cap").write_text("much\n")
        assert "control file cap:" in run("./memtide", "set", "cap", cwd=home, status=125).stderr

    def test_a_new_file_in_a_shared_folder_is_roots(self):
        with public_folder() as folder:
            run(copy_build(folder), "set", folder / "cap", "8M")
            assert ((folder / "cap").read_text(), (folder / "cap").stat().st_uid) == ("8M\n", 0)
