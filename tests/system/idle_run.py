"""A run whose program waits, so that a test can talk to its supervisor."""
import contextlib
import os
import re
import signal
from pathlib import Path

from support import MEMTIDE, started


def run_address(pid):
    """It lies just past the end of the program's environment."""
    environment_end = int(Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[48])
    with open(f"/proc/{pid}/mem", "rb", buffering=0) as memory:
        text = os.pread(memory.fileno(), 4096, environment_end)
    return re.search(rb"MEMTIDE_RUN=(\w{64})", text)[1].decode()


class IdleRun:
    def __init__(self, launcher):
        self.launcher = launcher
        self.check_alive()
        children = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()
        self.program, self.supervisor = map(int, children[:2])
        self.address = run_address(self.program)
        self.socket = f"\0memtide-{self.address[:16]}"

    def check_alive(self):
        self.launcher.stdin.write("echo alive\n")
        self.launcher.stdin.flush()
        assert self.launcher.stdout.readline() == "alive\n", self.launcher.stderr.read()

    def finish(self, script="", status=0):
        """Has the program run `script` and end, and gives what the run printed on standard error."""
        said = self.launcher.communicate(script, timeout=30)[1]
        assert self.launcher.returncode == status, said
        return said


@contextlib.contextmanager
def idle_run(*options, prefix=(), memtide=MEMTIDE, **how):
    with started(*prefix, memtide, "run", "-m", "4M", *options, "--", "sh", "-e", **how) as launcher:
        run = IdleRun(launcher)
        supervisor = os.pidfd_open(run.supervisor)
        try:
            yield run
        finally:
            with contextlib.suppress(ProcessLookupError):
                signal.pidfd_send_signal(supervisor, signal.SIGKILL)
            os.close(supervisor)
