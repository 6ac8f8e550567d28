"""A paged tree of processes that touch their memory when told to: tests/programs/helpers/actor.c."""
import contextlib
import json
import re
import socket
import struct
from pathlib import Path

from support import BUILD, MEMTIDE, started

HELPERS = BUILD / "tests/programs/helpers"


def status_of(pid):
    """The fields of /proc/PID/status; none once the process has gone."""
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return dict(re.findall(r"(\w+):\s*(\S*)", Path(f"/proc/{pid}/status").read_text()))
    return {}


def has_ended(pid):
    status = status_of(pid)
    return not status or (status["State"] in "ZX" and int(status["Threads"]) <= 1)


class Actor:
    def __init__(self, line):
        self.line = line
        line.settimeout(60)
        self.tell("r")
        self.own_bytes = int(status_of(self.pid)["RssAnon"]) << 10

    def tell(self, letter):
        self.line.sendall(letter.encode())
        self.pid, = struct.unpack("i", self.line.recv(4))

    def resident_bytes(self):
        """As the kernel counts them, beyond what the process had at its start."""
        return (int(status_of(self.pid)["RssAnon"]) << 10) - self.own_bytes


class Tree:
    def __init__(self, launcher, lines, stats):
        self.launcher, self.stats = launcher, stats
        self.actors = [Actor(line) for line in lines]

    def resident_bytes(self):
        return sum(actor.resident_bytes() for actor in self.actors)

    def supervisor(self):
        children = Path(f"/proc/{self.launcher.pid}/task/{self.launcher.pid}/children").read_text().split()
        supervisor, = {int(child) for child in children} - {self.actors[0].pid}
        return supervisor

    def totals(self):
        return json.loads(self.stats.read_text())

    def finish(self, status=0):
        """Has every actor check its memory and end. Gives the standard error."""
        for actor in self.actors:
            actor.line.close()
        out, err = self.launcher.communicate(timeout=60)
        assert (self.launcher.returncode, out) == (status, ""), err
        return err


@contextlib.contextmanager
def tree(folder, count, mebibytes, *options, prefix=(), **start_options):
    stats = folder / "stats.json"
    ours, theirs = zip(*(socket.socketpair() for _ in range(count)))
    numbers = [end.fileno() for end in theirs]
    with contextlib.ExitStack() as stack:
        for end in ours:
            stack.enter_context(end)
        launcher = stack.enter_context(started(
            *prefix, MEMTIDE, "run", "--quiet", "--stats", stats, *options, "--",
            HELPERS / "actor", mebibytes, *numbers, pass_fds=numbers, **start_options))
        for end in theirs:
            end.close()
        yield Tree(launcher, ours, stats)
