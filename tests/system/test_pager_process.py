"""The pager is a process: it lives as long as its memory, and holds no right that the program lacks."""
import os
import signal
import sys
from pathlib import Path

import pytest

from actors import has_ended, status_of, tree
from ordinary import needs_root
from support import BUILD, MEMTIDE, paged, pager_of, started, wait_until

WAITING = """
import ctypes, os, sys
libc = ctypes.CDLL(None)
data = bytearray(b"x") * (8 << 20)
{}
print(os.getpid(), flush=True)
os.read(0, 1)
print(data.count(b"x") == len(data), flush=True)
"""


def waiting(statement="", *options):
    script = WAITING.format(statement)
    return started(MEMTIDE, "run", "-qm", "4M", *options, "--", sys.executable, "-Sc", script)


@pytest.mark.parametrize("victims", [["pager"], ["supervisor", "pager"], ["pager", "supervisor"]],
                         ids="+".join)
def test_killing_the_pager_kills_the_program_before_it_can_see_zeros(tmp_path, victims):
    with tree(tmp_path, 1, 1, "--capacity", "256K") as paging:
        actor, = paging.actors
        actor.tell("w")
        pids = {"pager": pager_of(actor.pid), "supervisor": paging.supervisor()}
        # Stopped first, so that neither can act on the other's death.
        for number in signal.SIGSTOP, signal.SIGKILL:
            for victim in victims:
                os.kill(pids[victim], number)
        wait_until(lambda: has_ended(actor.pid))
        assert "has died" in paging.finish(status=125)


ENDINGS = {"exit": "exit", "kill": "", "exec": "exec sleep 60", "unpaged exec": "MEMTIDE_RUN= exec sleep 60"}


@pytest.mark.parametrize("ending", ENDINGS)
def test_the_pager_ends_with_its_memory(ending):
    script = f"echo $$; read x; {ENDINGS[ending]}"
    with started(MEMTIDE, "run", "-q", "--", "sh", "-c", 'sh -c "$0"; sleep 60', script) as shell:
        pid = int(shell.stdout.readline())
        pager = pager_of(pid)
        assert not has_ended(pager)
        if ending == "kill":
            os.kill(pid, signal.SIGKILL)
        else:
            print(file=shell.stdin, flush=True)
        wait_until(lambda: has_ended(pager))
        assert "exec" not in ending or not has_ended(pid)


def test_a_program_that_has_exited_can_be_written_at_once(tmp_path):
    script = 'for i in 1 2 3 4 5 6 7 8 9 10; do cat /bin/true > program; chmod +x program; ./program; done'
    _, totals = paged(tmp_path, [], "sh", "-ec", script, cwd=tmp_path)
    assert totals["processes"] > 20


@needs_root
@pytest.mark.parametrize("options", [[], ["--stacks", "--log", "/dev/null"]], ids=["plain", "stacks"])
@pytest.mark.parametrize("statement", [
    "", "os.setgroups([7]); os.setgid(8); os.setuid(9)",
    "libc.capset((ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)())",
    "import threading; t = threading.Thread(target=libc.capset, args=((ctypes.c_uint32 * 2)(0x20080522, 0), "
    "(ctypes.c_uint32 * 6)())); t.start(); t.join(); libc.syscall(105, 9)",
    "os.chroot('/usr/share')"], ids=["nothing", "setuid", "capset", "thread's capset", "chroot"])
def test_the_pager_gives_up_what_the_program_does(statement, options):
    with waiting(statement, *options) as launcher:
        pid = int(launcher.stdout.readline())
        program, pager = status_of(pid), status_of(pager_of(pid))
        assert all(pager[key] == program[key] for key in ("Uid", "Gid", "Groups"))
        assert int(pager["CapPrm"], 16) & ~int(program["CapPrm"], 16) == 0 and pager["NoNewPrivs"] == "1"
        assert options or int(pager["CapEff"], 16) == 0
        if "chroot" in statement:
            assert pager["Seccomp"] == "2" and not Path(f"/proc/{pager_of(pid)}/root/etc").exists()
        assert launcher.communicate("\n", timeout=60)[0] == "True\n"


def test_counts_repeat_across_an_exec(tmp_path):
    churn = BUILD / "bench/churn", "random", "4", "3000"
    direct, after_exec = (paged(tmp_path, ["-m", "1M"], *prefix, *churn)[1] for prefix in ([], ["env"]))
    assert direct["refaults"] == after_exec["refaults"] > 0


@needs_root
def test_an_exec_between_two_pid_namespaces_is_named_and_counted(tmp_path):
    result, totals = paged(tmp_path, [], "unshare", "--pid", "sh", "-c", "/bin/true; exec /bin/echo ran")
    assert result.stdout == "ran\n" and "/bin/echo" in result.stderr and totals["unpaged_programs"] == 1


def test_no_pager_stays_when_its_program_is_killed_in_a_fork(tmp_path):
    script = "import os\nprint(flush=True)\nwhile os.fork():\n    os.wait()\nos._exit(0)"
    for _ in range(6):
        with started(MEMTIDE, "run", "-q", "--", sys.executable, "-Sc", script) as launcher:
            launcher.stdout.readline()
            pid = int(Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()[0])
            pager = pager_of(pid)
            os.kill(pid, signal.SIGKILL)
            wait_until(lambda: has_ended(pager))
