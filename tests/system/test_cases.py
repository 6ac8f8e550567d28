"""Every case of tests/programs/cases behaves the same natively and paged."""
import os

import pytest

from support import BUILD, ROOT, paged, run

SKIPPED = 77
CASES = BUILD / "tests/programs/cases"
FAMILIES = sorted(source.stem for source in (ROOT / "tests/programs/cases").glob("*.c*"))
if "SLOW_DISK" not in os.environ:
    FAMILIES.remove("slow_disk")
NAMES = [f"{family}.{name}" for family in FAMILIES for name in run(CASES / family).stdout.split()]
MODES = {
    "move": ["--evict", "move"],
    "copy": ["--evict", "copy"],
    "unprivileged": ["--unprivileged"],
    "stacks": ["--stacks", "--stack-period", "7", "--log", "run.log", "--readahead"],
}
LOAD_EVERYTHING = {"buffers.unknown_ioctl", "buffers.buffer_that_a_ring_chooses",
                   "ring_advice.refused_discard_keeps_the_contents",
                   "ring_advice.linked_discard_waits_its_turn",
                   "ring_advice.cancelled_discard_keeps_the_contents"}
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
    if mode == "unprivileged" and name in LOAD_EVERYTHING:
        assert "cannot tell what memory" in warnings.pop()
    assert warnings == []
