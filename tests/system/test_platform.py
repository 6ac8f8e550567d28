"""What memtide says where the kernel lacks something, and what the tests need of their shell."""
import os
import sys

import pytest

from support import BUILD, MEMTIDE, ROOT, kernel_can_move, run

PAGED = [BUILD / "tests/programs/helpers/paged", "paged"]
FORCED = [MEMTIDE, "run", "--capacity", "256K", "--evict", "move"]


def test_a_forced_path_works_or_names_what_the_kernel_lacks(tmp_path):
    log = tmp_path / "run.log"
    log.write_text("the last run")
    result = run(*FORCED, "--quiet", "--log", log, "--", *PAGED, status=None)
    if kernel_can_move():
        assert (result.returncode, result.stderr) == (0, "")
    else:
        assert result.returncode == 125 and log.read_text() == "the last run"
        assert "no UFFDIO_MOVE" in result.stderr and "--evict copy" in result.stderr


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root, for a mount namespace")
@pytest.mark.parametrize("path", ["auto", "move"])
def test_only_forcing_is_warned_of_beside_a_driver_that_does_not_pin(path, tmp_path):
    (tmp_path / "drivers").write_text("nodev\tproc\nnodev\tceph\n")
    result = run("unshare", "--mount", "sh", "-c", 'mount --bind drivers /proc/filesystems && exec "$@"',
                 "sh", MEMTIDE, "run", "--capacity", "256K", "--evict", path, "--", *PAGED, cwd=tmp_path)
    assert ("--evict move is not advised here" in result.stderr) == (path == "move")


def test_programs_get_the_usual_signals():
    ignored = int(run("awk", "/SigIgn/ { print $2 }", "/proc/self/status").stdout, 16)
    assert ignored & 0b111 == 0, "SIGHUP, SIGINT or SIGQUIT is ignored"


def test_a_run_in_the_background_is_like_any_other():
    run("sh", "-c", 'trap "" HUP INT QUIT; exec "$@"', "sh", sys.executable, "-B", "-m", "pytest", "-q",
        f"{__file__}::test_programs_get_the_usual_signals", cwd=ROOT)
