"""Runs commands as an ordinary user. A grant exists only inside a mount namespace of the command's own."""
import contextlib
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from support import LIBRARY, MEMTIDE

DEVICE = Path("/dev/userfaultfd")
NOBODY = 65534
AS_NOBODY = ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"]

needs_root = pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")
needs_device = pytest.mark.skipif(not DEVICE.exists(), reason="there is no /dev/userfaultfd (Linux 6.1)")
needs_denial = pytest.mark.skipif(Path("/proc/sys/vm/unprivileged_userfaultfd").read_text() != "0\n",
                                  reason="this machine grants userfaultfd to all users")


def privately(setup, *arguments):
    """The prefix of a command that runs after the shell text `setup`, whose mounts nobody else sees."""
    return ["unshare", "--mount", "sh", "-ec", f'{setup}\nshift {len(arguments)}\nexec "$@"', "sh",
            *arguments]


def with_own_device(owner):
    """The prefix under which /dev/userfaultfd is a new node of mode 0600."""
    number = DEVICE.stat().st_rdev
    return privately(f"""mount -t tmpfs tmpfs /mnt
        mknod -m 600 /mnt/node c {os.major(number)} {os.minor(number)}
        chown {owner} /mnt/node
        mount --bind /mnt/node {DEVICE}
        umount /mnt""")


@contextlib.contextmanager
def public_folder():
    """Anyone may write here, whereas pytest's folders, and perhaps the checkout, are closed to others."""
    with tempfile.TemporaryDirectory(prefix="memtide-test-") as name:
        Path(name).chmod(0o777)
        yield Path(name)


def copy_build(folder):
    for built in MEMTIDE, LIBRARY:
        Path(shutil.copy(built, folder)).chmod(0o755)
    return folder / "memtide"
