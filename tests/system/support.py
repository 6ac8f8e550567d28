"""Runs the built command as a user would, always under a time limit that kills."""
import contextlib
import ctypes
import fcntl
import functools
import json
import os
import re
import signal
import struct
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("MEMTIDE_BUILD", ROOT / "build"))
MEMTIDE = BUILD / "memtide"
LIBRARY = BUILD / "libmemtide.so"
KERNEL = tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))
PAGE = 4096
MIB = 1 << 20

sys.path.insert(0, str(ROOT))
from bench.processes import pagers_of  # noqa: E402


@functools.cache
def kernel_can_move():
    """Asks the kernel itself, so that a fault in memtide's own probe cannot skip the tests of moving."""
    call, user_mode_only, handshake, version, feature = 323, 1, 0xc018aa3f, 0xaa, 1 << 16
    descriptor = ctypes.CDLL(None).syscall(call, user_mode_only)
    if descriptor < 0:
        return KERNEL >= (6, 8)
    with open(descriptor, "rb") as file:
        _, features, _ = struct.unpack("3Q", fcntl.ioctl(file, handshake, struct.pack("3Q", version, 0, 0)))
    return bool(features & feature)


@contextlib.contextmanager
def started(*command, env=None, **options):
    """A command in a process group of its own, which is killed on leaving the block."""
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True,
               **options}
    with subprocess.Popen([str(word) for word in command], env={**os.environ, **(env or {})},
                          start_new_session=True, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def run(*command, status=0, input=None, timeout=120, **options):
    """Runs a command to its end. Fails unless it exits with `status`; None accepts any."""
    with started(*command, **options) as process:
        out, err = process.communicate(input, timeout=timeout)
    assert status is None or process.returncode == status, f"status {process.returncode}: {out[-2000:]} {err}"
    return subprocess.CompletedProcess(command, process.returncode, out, err)


def memtide(*arguments, **options):
    return run(MEMTIDE, *arguments, **options)


def paged(folder, run_options, *command, **options):
    """Runs a command under `memtide run`, and gives the result and its totals."""
    stats = Path(folder) / "stats.json"
    result = memtide("run", "--quiet", "--stats", stats, *run_options, "--", *command, **options)
    return result, json.loads(stats.read_text())


def refused(*arguments, **options):
    """The one line with which memtide refuses these arguments."""
    result = memtide(*arguments, status=125, **options)
    assert len(result.stderr.splitlines()) == 1, result.stderr
    return result.stderr


def wait_until(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.01)
    return value


def open_files(pid, pattern="fd/*"):
    """What each descriptor's link leads to. One that is closed meanwhile is left out."""
    files = {}
    for link in Path(f"/proc/{pid}").glob(pattern):
        with contextlib.suppress(FileNotFoundError):
            files[link] = os.readlink(link)
    assert files
    return files


def pager_of(pid):
    return next(iter(pagers_of([pid])), None)


def signal_with_pager(pid, number):
    """Stops or continues both, as a frozen cgroup would."""
    for target in (pid, pager_of(pid)):
        os.kill(target, number)
