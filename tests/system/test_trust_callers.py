"""The run's socket is open to everyone on the machine, and they cannot end or hold up the run through it."""
import contextlib
import os
import signal
import socket
import struct
from pathlib import Path

import pytest

from idle_run import idle_run
from ordinary import AS_NOBODY, NOBODY, copy_build, needs_root, public_folder
from support import run, wait_until

pytestmark = needs_root


@contextlib.contextmanager
def as_stranger():
    os.seteuid(NOBODY)
    try:
        yield
    finally:
        os.seteuid(0)


@pytest.fixture
def sockets():
    with contextlib.ExitStack() as stack:
        yield lambda family=socket.AF_UNIX, kind=socket.SOCK_SEQPACKET: stack.enter_context(
            socket.socket(family, kind))


def call(live, sockets):
    caller = sockets()
    caller.connect(live.socket)
    caller.settimeout(20)
    return caller


def is_closed(caller):
    caller.setblocking(False)
    with contextlib.suppress(BlockingIOError):
        return caller.recv(1) == b""
    return False


@pytest.mark.parametrize("who", [as_stranger, contextlib.nullcontext])
def test_idle_connections_do_not_end_the_run(who, sockets):
    with idle_run(prefix=["prlimit", "--nofile=128"]) as live:
        with who():
            callers = [call(live, sockets) for _ in range(400)]
        live.launcher.stdin.write("/bin/true\n")
        live.check_alive()
        assert sum(not is_closed(caller) for caller in callers) <= 8
        live.finish("/bin/true")


def test_strangers_crowd_out_only_each_other_and_the_silent_are_dropped(sockets):
    with idle_run() as live:
        owner = call(live, sockets)
        with as_stranger():
            callers = [call(live, sockets) for _ in range(100)]
        assert callers[0].recv(1) == b"" and not is_closed(owner) and not is_closed(callers[-1])
        wait_until(lambda: is_closed(owner) and is_closed(callers[-1]), seconds=15)
        live.finish()


def test_a_socket_that_lingers_does_not_hold_up_the_supervisor(sockets):
    """The last close of such a socket waits until its data is taken."""
    server, lingering = (sockets(socket.AF_INET, socket.SOCK_STREAM) for _ in range(2))
    server.bind(("127.0.0.1", 0))
    server.listen()
    lingering.connect(server.getsockname())
    lingering.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 100))
    with contextlib.suppress(BlockingIOError):
        while True:
            lingering.send(bytes(1 << 16), socket.MSG_DONTWAIT)
    with idle_run() as live:
        os.kill(live.supervisor, signal.SIGSTOP)
        with as_stranger():
            socket.send_fds(call(live, sockets), [b"x"], [lingering.fileno()])
        lingering.close()
        os.kill(live.supervisor, signal.SIGCONT)
        live.finish("/bin/true")


def test_the_visible_name_does_not_give_away_the_socket_in_tmp(sockets):
    with idle_run() as live:
        guess = Path("/tmp/." + live.socket[1:])
        impostor = sockets()
        with as_stranger():
            impostor.bind(str(guess))
        try:
            impostor.listen()
            live.finish("unshare --net /bin/true")
        finally:
            guess.unlink()


def test_a_tool_does_not_talk_to_another_users_socket(sockets):
    impostor = sockets()
    os.seteuid(NOBODY - 1)
    try:
        impostor.bind(f"\0memtide-{os.getpid():016x}")
        impostor.listen()
    finally:
        os.seteuid(0)
    with public_folder() as folder:
        run(*AS_NOBODY, copy_build(folder), "set", folder / "cap", "8M")
    with impostor.accept()[0] as caller:
        assert caller.recv(1) == b""
