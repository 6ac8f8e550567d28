"""Who may page, and what the others are told."""
import json
import pwd
import shutil
import sys

import pytest

from ordinary import (AS_NOBODY, DEVICE, NOBODY, copy_build, needs_denial, needs_device, needs_root,
                      privately,
                      public_folder, with_own_device)
from support import MEMTIDE, ROOT, refused, run

NO_DEVICE = privately("mount -t tmpfs tmpfs /dev; mknod -m 666 /dev/null c 1 3")


@pytest.fixture
def folder():
    with public_folder() as path:
        copy_build(path)
        shutil.copy(ROOT / "tests/data/family.py", path)
        (path / "family.py").chmod(0o644)
        yield path


@pytest.fixture(scope="module")
def filtered(tmp_path_factory):
    program = tmp_path_factory.mktemp("filter") / "deny_userfaultfd"
    run("cc", "-o", program, ROOT / "tests/data/deny_userfaultfd.c")
    return program


def findings(*command, status=0, **options):
    report = json.loads(run(*command, "--json", status=status, **options).stdout)
    assert report["ok"] == (status == 0)
    return report["findings"]


def commands(finding):
    return [fix["command"] for fix in finding["fixes"]]


def check_family_is_paged(folder, prefix, *options):
    family = [sys.executable, "-S", "family.py"]
    result = run(*prefix, "./memtide", "run", "-q", "-m", "7M", "-p", "fifo", "--stats", "stats", *options,
                 *family,
                 cwd=folder)
    assert result.stdout == run(*family, cwd=folder).stdout
    totals = json.loads((folder / "stats").read_text())
    assert totals["processes"] == 4 and totals["unpaged_programs"] == 0 and totals["refaults"] > 2000
    return totals


def test_a_sound_machine_passes_and_nothing_is_written(tmp_path):
    found = findings(MEMTIDE, "doctor", cwd=tmp_path, env={"MEMTIDE_LOG": "log", "TMPDIR": str(tmp_path)})
    assert {finding["check"] for finding in found} == {"kernel", "userfaultfd", "store", "limits", "trial"}
    assert found[-1]["verdict"] == "ok" and not list(tmp_path.iterdir())


def test_the_trial_fails_where_nothing_is_paged():
    assert "stayed resident" in refused("patient")


def test_a_missing_library_fails_the_trial(folder):
    (folder / "libmemtide.so").unlink()
    assert "libmemtide.so" in run(folder / "memtide", "doctor", "trial", status=1).stdout


def test_an_old_kernel_is_refused():
    assert "5.15" in run("setarch", "--uname-2.6", MEMTIDE, "run", "true", status=125).stderr
    assert "too old" in run("setarch", "--uname-2.6", MEMTIDE, "doctor", status=1).stdout


def test_a_store_in_memory_is_noted():
    [finding] = findings(MEMTIDE, "doctor", "--store", "file:/dev/shm", "store")
    assert finding["verdict"] == "note" and "tmpfs" in finding["fact"]


def test_a_bad_folder_fails_and_stays_text():
    [finding] = findings(MEMTIDE, "doctor", "--store", "file:/no\x1b[2J\udcff", "store", status=1)
    assert "'/no?[2J?'" in finding["fact"]


def test_bad_words_are_refused():
    assert "'kernal'" in refused("doctor", "kernal")
    assert "'--fix'" in refused("doctor", "--fix")


def test_a_limit_of_the_shell_is_noted():
    found = findings("prlimit", f"--as={8 << 30}", MEMTIDE, "doctor", "limits")
    assert any("8 GiB" in finding["fact"] and commands(finding) == ["ulimit -v unlimited"]
               for finding in found)


@needs_root
def test_the_limits_of_a_container_are_noted():
    mock = privately("""mount -t tmpfs tmpfs /sys/fs/cgroup
        echo 268435456 >/sys/fs/cgroup/memory.max
        echo 40 >/sys/fs/cgroup/pids.max""")
    facts = " ".join(finding["fact"] for finding in findings(*mock, MEMTIDE, "doctor", "limits"))
    assert "256 MiB" in facts and "40 tasks" in facts


@needs_root
@needs_device
@needs_denial
class TestOrdinaryUser:
    def test_no_grant_is_needed(self, folder):
        assert check_family_is_paged(folder, [*with_own_device(0), *AS_NOBODY])["syscall_faults"] > 0
        assert findings(*with_own_device(0), *AS_NOBODY, folder / "memtide", "doctor")[-1]["verdict"] == "ok"

    def test_the_doctor_lists_the_grants_narrowest_first(self, folder):
        [finding] = findings(*with_own_device(0), *AS_NOBODY, folder / "memtide", "doctor", "userfaultfd")
        assert finding["verdict"] == "note"
        for command, word in zip(commands(finding), ["setfacl", "udev", "sysctl"], strict=True):
            assert word in command
            run("sh", "-n", "-c", command)
        grant = privately(commands(finding)[0].rpartition("sudo ")[2])
        assert check_family_is_paged(folder, [*with_own_device(0), *grant, *AS_NOBODY])["syscall_faults"] == 0
        assert all("exploits" in fix["purpose"] for fix in finding["fixes"])

    def test_the_doctor_passes_through_the_device(self, folder):
        assert f"through {DEVICE}" in run(*with_own_device(NOBODY), *AS_NOBODY, folder / "memtide",
                                          "doctor").stdout

    def test_without_the_device_the_sysctl_is_named(self, folder):
        [finding] = findings(*NO_DEVICE, *AS_NOBODY, folder / "memtide", "doctor", "userfaultfd")
        assert commands(finding)[-1] == "sudo sysctl vm.unprivileged_userfaultfd=1"

    def test_user_stays_paged_across_fork_and_exec(self, folder):
        assert check_family_is_paged(folder, with_own_device(0), "--user", "nobody")["syscall_faults"] > 0


@needs_root
@needs_device
class TestContainer:
    def test_the_filter_is_named_with_the_option_of_docker(self, filtered):
        line = run(*NO_DEVICE, filtered, MEMTIDE, "run", "true", status=125).stderr
        assert "seccomp" in line and f"docker run --device {DEVICE}" in line and "exploits" in line

    def test_the_device_is_enough(self, folder, filtered):
        check_family_is_paged(folder, [filtered])

    def test_the_device_passes_to_the_user(self, folder, filtered):
        check_family_is_paged(folder, [filtered], "--user", "nobody")


@needs_root
@needs_device
class TestUserOption:
    @pytest.mark.parametrize("name, user, group", [
        ("nobody", NOBODY, NOBODY), (str(NOBODY), NOBODY, NOBODY), ("54321", 54321, 54321),
        ("nobody:12", NOBODY, 12),
    ])
    def test_ids_and_capabilities(self, folder, name, user, group):
        text = run(folder / "memtide", "run", "-q", "-m", "4M", "--user", name, "cat",
                   "/proc/self/status").stdout
        status = {line.split(":")[0]: line.split()[1:] for line in text.splitlines()}
        assert status["Uid"] == [str(user)] * 4 and status["Gid"] == [str(group)] * 4
        assert status["Groups"] == [str(group)] and int(status["CapPrm"][0], 16) == 0

    def test_variables(self, folder):
        result = run(folder / "memtide", "run", "-q", "--user", "nobody", "printenv", "HOME", "USER",
                     "LOGNAME")
        assert result.stdout.split() == [pwd.getpwnam("nobody").pw_dir, "nobody", "nobody"]

    @pytest.mark.parametrize("name",
                             ["no-such-user", "-1", "4294967295", "4294967296", ":0", "nobody:no-group"])
    def test_an_unknown_one_is_refused(self, name):
        assert "there is no" in refused("run", f"--user={name}", "true")

    def test_only_root_may(self, folder):
        assert "sudo" in run(*AS_NOBODY, folder / "memtide", "run", "--user", "root", "true",
                             status=125).stderr

    def test_a_library_that_the_user_cannot_read_still_pages(self, folder):
        (folder / "libmemtide.so").chmod(0o700)
        check_family_is_paged(folder, [], "--user", "nobody")
