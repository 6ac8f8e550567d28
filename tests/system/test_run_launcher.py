"""To its caller and to the program, `memtide run` is not there."""
import contextlib
import os
import pty
import random
import re
import select
import shlex
import signal
import subprocess
import sys

import pytest

from acceptance import STEPS, session, state_of
from support import MEMTIDE, memtide, refused, run, started, wait_until

RUN = ["run", "-q", "-m", "1M", "--"]


@pytest.mark.parametrize("status", [0, 1, 42, 125, 126, 127, 255])
def test_the_status_is_passed_on(status):
    assert memtide(*RUN, "sh", "-c", f"exit {status}", status=status).stderr == ""


@pytest.mark.parametrize("name", ["TERM", "KILL", "INT", "SEGV", "ABRT", "PIPE", "USR1", "RTMIN"])
def test_death_by_a_signal_is_passed_on(tmp_path, name):
    number = getattr(signal, f"SIG{name}")
    memtide(*RUN, "sh", "-c", f"ulimit -c 0; kill -{int(number)} $$", status=-number, cwd=tmp_path)


@pytest.mark.parametrize("command, status", [
    ("no-such-command", 127), ("./missing", 127), ("./plain/below", 127), ("", 127), ("./orphan", 127),
    ("./plain", 126), ("./folder", 126),
])
def test_a_program_that_cannot_start(tmp_path, command, status):
    (tmp_path / "plain").write_text("#!/bin/sh\n")
    (tmp_path / "folder").mkdir()
    (tmp_path / "orphan").write_text("#!/no/such/interpreter\n")
    (tmp_path / "orphan").chmod(0o755)
    [line] = memtide("run", "--", command, status=status, cwd=tmp_path).stderr.splitlines()
    assert f"'{command}'" in line


@pytest.mark.parametrize("head", ["#!/bin/sh\n", "#! /usr/bin/env sh\n", ""])
def test_a_script_is_found_on_the_path_and_gets_its_arguments(tmp_path, head):
    (tmp_path / "script").write_text(head + 'printf "[%s]" "$@"\n')
    (tmp_path / "script").chmod(0o755)
    result = memtide("run", "-q", "script", "-m", "a b", "", "--", "--help",
                     env={"PATH": f"{tmp_path}:{os.environ['PATH']}"})
    assert result.stdout == "[-m][a b][][--][--help]"


def test_no_command():
    assert "COMMAND" in refused("run", "-m", "1M")


@pytest.mark.parametrize("name", ["TERM", "INT", "HUP", "QUIT", "USR1", "USR2", "WINCH", "ALRM"])
def test_a_signal_to_the_launcher_reaches_the_program(name):
    script = f"trap 'echo caught; exit 7' {name}; echo ready; while :; do sleep 0.01; done"
    with started(MEMTIDE, *RUN, "sh", "-c", script) as launcher:
        assert launcher.stdout.readline() == "ready\n"
        launcher.send_signal(getattr(signal, f"SIG{name}"))
        assert launcher.communicate(timeout=60)[0] == "caught\n" and launcher.returncode == 7


def test_a_terminated_run_still_writes_its_totals(tmp_path):
    with session(tmp_path, "-m 64p") as step:
        step("write 0 100")
        step.process.terminate()
        assert step.process.wait(60) == -signal.SIGTERM
    assert '"faults"' in (tmp_path / "stats.json").read_text()


def test_input_and_output_pass_untouched():
    data = random.Random(1).randbytes(3_000_000)
    result = memtide("run", "-m", "128K", "--", "dd", "bs=1M", "iflag=fullblock", "status=none", input=data,
                     text=False)
    assert result.stdout == data and b"faults" in result.stderr


def test_input_that_the_program_leaves_is_left():
    result = run("sh", "-c", '"$@" sh -c "read line"; cat', "sh", MEMTIDE, *RUN, input="one\ntwo\n")
    assert result.stdout == "two\n"


def test_output_closes_when_the_program_closes_it():
    with started(MEMTIDE, *RUN, "sh", "-c", "echo last; exec >&-; read line") as launcher:
        assert launcher.stdout.read() == "last\n" and launcher.poll() is None


@pytest.mark.parametrize("setting, probe", [
    ("exec 7</dev/null", "ls /proc/self/fd"),
    ("exec <&-", "ls /proc/self/fd"),
    ("trap '' HUP PIPE INT", "grep -E ^Sig(Ign|Blk) /proc/self/status"),
    ("ulimit -Sn 200; ulimit -Ss 4096", "cat /proc/self/limits"),
    ("umask 027", "grep Umask /proc/self/status"),
])
def test_the_program_inherits_what_it_would_without_memtide(setting, probe):
    shell = ["sh", "-c", f'{setting}; exec "$@"', "sh"]
    assert run(*shell, MEMTIDE, *RUN, *probe.split()).stdout == run(*shell, *probe.split()).stdout != ""


@pytest.mark.parametrize("prefix", [[], ["nice", "-n", 5], ["taskset", "-c", max(os.sched_getaffinity(0))],
                                    ["chrt", "--batch", 0]], ids=["plain", "nice", "taskset", "chrt"])
def test_affinity_and_priority_stay_as_they_were(tmp_path, prefix):
    def scheduling(pid):
        return os.sched_getaffinity(pid), os.sched_getscheduler(pid), os.getpriority(os.PRIO_PROCESS, pid)

    with started(*prefix, STEPS, "pid") as native:
        expected = scheduling(int(native.stdout.readline()))
    with session(tmp_path, "-m 64p", prefix) as step:
        print("write 0 4096", file=step.process.stdin, flush=True)
        while not select.select([step.process.stdout], [], [], 0.002)[0]:
            assert scheduling(step.pid) == expected
        assert scheduling(step.pid) == expected
        assert step.finish()["evictions"] > 4000


class Terminal:
    """An interactive shell, with job control."""

    def __init__(self, master):
        self.master = master
        self.unread = ""

    def type(self, text):
        os.write(self.master, text.encode())

    def expect(self, pattern):
        while not (match := re.search(pattern, self.unread)):
            assert select.select([self.master], [], [], 30)[0], f"no {pattern!r} in {self.unread!r}"
            self.unread += os.read(self.master, 4096).decode()
        self.unread = self.unread[match.end():]
        return match

    def start(self, *command, ending=""):
        self.type(shlex.join(map(str, [MEMTIDE, "run", "-m", "1M", "--", *command])) + ending + "\n")

    def status(self):
        self.expect("ready>")
        self.type("echo status=$?\n")
        return int(self.expect(r"status=(\d+)\r")[1])


@pytest.fixture
def terminal():
    master, slave = pty.openpty()
    with started("setsid", "--ctty", "--wait", "bash", "--norc", "--noediting", "+o", "history", "-i",
                 stdin=slave, stdout=slave, stderr=subprocess.STDOUT, env={"PS1": "ready>"}):
        os.close(slave)
        with contextlib.closing(os.fdopen(master)):  # The hang-up ends the shell and its jobs.
            shell = Terminal(master)
            shell.expect("ready>")
            yield shell


def start_steps(terminal, ending=""):
    terminal.start(STEPS, "write 0 1000", "pid", ending=ending)
    return int(terminal.expect(r"0\r\n(?s:.*?)(?<![\] \d])([1-9]\d*)\r\n")[1])


def test_ctrl_c_ends_the_program_and_prints_the_summary(terminal):
    start_steps(terminal)
    terminal.type("\x03")
    terminal.expect("faults")
    assert terminal.status() == 130


def test_ctrl_c_reaches_a_program_that_handles_it_once(terminal):
    terminal.start(sys.executable, "-c",
                   "import signal as s; s.pthread_sigmask(s.SIG_BLOCK, [2]); print(6 * 7, 'waiting'); "
                   "print('sender', s.sigwaitinfo([2]).si_pid); exit(4 if s.sigtimedwait([2], 0.2) else 3)")
    terminal.expect("42 waiting")
    terminal.type("\x03")
    terminal.expect("sender 0")
    assert terminal.status() == 3


def test_ctrl_z_stops_the_job_and_fg_resumes_it(terminal):
    pid = start_steps(terminal)
    for _ in range(2):
        terminal.type("\x1a")
        terminal.expect("Stopped")
        terminal.expect("ready>")
        wait_until(lambda: state_of(pid) == "T")
        terminal.type("fg\n")
        wait_until(lambda: state_of(pid) != "T")
        terminal.type("read 0 1000\nactive\n")
        terminal.expect(r"\n1\r\n")
    terminal.type("\x04")
    assert terminal.status() == 0


def test_a_background_job_stops_when_it_reads_the_terminal(terminal):
    pid = start_steps(terminal, " & wait; jobs")
    terminal.expect("Stopped")
    terminal.expect("ready>")
    wait_until(lambda: state_of(pid) == "T")
    terminal.type("fg\n")
    wait_until(lambda: state_of(pid) != "T")
    terminal.type("\x04")
    assert terminal.status() == 0


def test_a_program_that_stops_itself_returns_the_prompt(terminal):
    terminal.start("sh", "-c", "kill -STOP $$; exit 5")
    terminal.expect("Stopped")
    terminal.expect("ready>")
    terminal.type("fg\n")
    assert terminal.status() == 5
