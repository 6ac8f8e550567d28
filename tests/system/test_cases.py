"""Every case of tests/programs/cases behaves the same natively and paged."""
import os
import sys

import pytest

from ordinary import needs_root, privately
from support import BUILD, MEMTIDE, ROOT, paged, run

SKIPPED = 77
CASES = BUILD / "tests/programs/cases"
FAMILIES = sorted(source.stem for source in (ROOT / "tests/programs/cases").glob("*.c*"))
IS_GUEST = "SLOW_DISK" in os.environ
if not IS_GUEST:
    FAMILIES.remove("slow_disk")
    FAMILIES.remove("ciphers")
NAMES = [f"{family}.{name}" for family in FAMILIES for name in run(CASES / family).stdout.split()]
MODES = {
    "move": ["--evict", "move"],
    "copy": ["--evict", "copy"],
    "unprivileged": ["--unprivileged"],
    "stacks": ["--stacks", "--stack-period", "7", "--log", "run.log", "--readahead"],
}
LOAD_EVERYTHING = {"buffers.unknown_ioctl", "buffers.buffer_that_a_ring_chooses",
                   "held_reads.read_after_the_ring_asks_for_tls",
                   "ring_advice.refused_discard_keeps_the_contents",
                   "ring_advice.linked_discard_waits_its_turn",
                   "ring_advice.cancelled_discard_keeps_the_contents"}
ALWAYS_LOAD_EVERYTHING = {"held_reads.read_into_a_buffer_that_the_ring_chooses",
                          "held_reads.read_that_waits_while_tls_comes"}
# Without a permission the pager holds the pages of a read, and so never tries to take them.
NO_SUCH_RACE = "holding.read_ends_and_kernel_reclaims_during_the_copy", "unprivileged"


def command(name):
    family, case = name.split(".")
    return CASES / family, case


def expect_ok(result):
    if result.returncode == SKIPPED:
        pytest.skip(result.stdout.strip())
    assert (result.returncode, result.stdout) == (0, "ok\n"), result.stdout + result.stderr


@pytest.mark.parametrize("name", NAMES)
def test_native(name):
    expect_ok(run(*command(name), status=None, timeout=60))


@pytest.mark.parametrize("name, mode", [(name, mode) for name in NAMES for mode in MODES
                                        if (name, mode) != NO_SUCH_RACE])
def test_paged(name, mode, tmp_path):
    result, totals = paged(tmp_path, ["--capacity", "256K", *MODES[mode]], *command(name),
                           env={"PAGED": mode}, cwd=tmp_path, status=None, timeout=60)
    expect_ok(result)
    assert totals["evictions"] > 0 and totals["unpaged_programs"] == 0
    warnings = [line for line in result.stderr.splitlines() if "over its capacity" not in line]
    if (mode == "unprivileged" and name in LOAD_EVERYTHING) or name in ALWAYS_LOAD_EVERYTHING:
        warning = warnings.pop()
        assert "cannot tell what memory" in warning and ("permission" in warning) == (mode == "unprivileged")
    assert warnings == []


def with_drivers(folder, *drivers):
    (folder / "drivers").write_text("".join(f"nodev\t{driver}\n" for driver in ("proc", *drivers)))
    return privately('mount --bind "$1" /proc/filesystems', folder / "drivers")


@needs_root
@pytest.mark.parametrize("driver, path", [("9p", "auto"), ("9p", "copy"), ("nfs", "move"), ("ceph", "move")])
def test_every_read_is_held_where_the_path_would_miss_one(tmp_path, driver, path):
    expect_ok(run(*with_drivers(tmp_path, driver), MEMTIDE, "run", "-qm", "256K", "--evict", path, "--",
                  *command("held_reads.every_read_beside_an_unsafe_driver"),
                  env={"PAGED": path, "HAS_UNSAFE_DRIVER": "1"}))


UNSEEN = "list.write(b'nodev\\t9p\\n')"
ARRIVALS = {"mounted": "libc.mount(b'later', b'/proc/filesystems', None, 4096, None)",
            "elsewhere": f"{UNSEEN}; time.sleep(0.01)",
            "in its own namespace": f"libc.unshare(0x20000); {UNSEEN}",
            "with no proc": f"os.chroot('.'); os.fork() and os._exit(os.wait()[1] >> 8); {UNSEEN}"}


@needs_root
@pytest.mark.parametrize("arrival", ARRIVALS)
@pytest.mark.parametrize("path", ["move", "copy"])
def test_a_run_stops_when_9p_arrives(tmp_path, path, arrival):
    (tmp_path / "later").write_text("nodev\t9p\n")
    program = ("import ctypes, os, time; libc = ctypes.CDLL(None); list = open('drivers', 'ab', 0);"
               f"filled = b'x' * 2**22; print('before', flush=True); {ARRIVALS[arrival]};"
               "filled += b'y'; print('after')")
    result = run(*with_drivers(tmp_path), MEMTIDE, "run", "-qm", "4M", "--evict", path, "--",
                 sys.executable, "-IS", "-c", program, cwd=tmp_path, status=125)
    assert result.stdout == "before\n" and "9p was loaded after the run began" in result.stderr


if IS_GUEST:
    @pytest.mark.parametrize("path", ["move", "copy"])
    @pytest.mark.parametrize("name", [name for name in NAMES if name.startswith("ciphers.")])
    def test_ciphers_where_no_driver_has_every_read_held(tmp_path, name, path):
        """`rand` can take a page that the kernel took hold of one fault ago."""
        expect_ok(run(*with_drivers(tmp_path), MEMTIDE, "run", "-qm", "256K", "--evict", path,
                      "--policy", "rand" if "stream" in name else "lru", "--", *command(name),
                      env={"PAGED": path}, status=None))
