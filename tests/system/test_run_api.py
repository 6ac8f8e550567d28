"""<memtide/memtide.h>, from inside a paged program."""
import errno
import re

import pytest

from acceptance import HANDFUL, STEPS, about, anonymous_bytes, allowed_bytes, on_both_paths, session
from support import MIB, PAGE, ROOT, memtide, paged, run

FIELDS = ["faults", "first_touches", "refaults", "soft_faults", "evictions", "writebacks", "prefetched",
          "stall_ns", "resident_bytes", "capacity_bytes"]


def counter(step, name):
    return step(f"counter {FIELDS.index(name)}")


def test_outside_memtide_every_call_does_nothing():
    calls = ["pin 0 1", "unpin 0 1", "will_need 0 1", "done_with 0 1", "set_capacity 1", "counter 0",
             "phase a"]
    answers = run(STEPS, "active", "capacity", *calls).stdout.split()
    assert answers == ["0", "-1", *[str(-errno.ENOSYS)] * len(calls)]


@pytest.mark.parametrize("compiler", ["cc -xc -std=c99", "c++ -xc++ -std=c++11"])
def test_the_header_stands_alone(tmp_path, compiler):
    source = "#include <memtide/memtide.h>\nint main(void) { return memtide_active(); }"
    run(*compiler.split(), "-Wall", "-Wextra", "-Wpedantic", "-Werror", "-I", ROOT / "include", "-", "-o",
        tmp_path / "program", input=source)
    run(tmp_path / "program", status=0)
    memtide("run", tmp_path / "program", status=1)


def test_the_counters_are_current_and_equal_the_totals(tmp_path):
    with session(tmp_path, "-m 128p") as step:
        before = counter(step, "faults")
        step("write 0 512")
        assert counter(step, "faults") == before + 512
        step("read 400 112")
        step("read 0 100")
        counters = {name: counter(step, name) for name in FIELDS}
        totals = step.finish()
    assert counters["resident_bytes"] == counters["capacity_bytes"] == 128 * PAGE
    assert 0 < counters["stall_ns"] <= totals["stall_seconds"] * 1e9 + 1
    assert all(counters[name] >= 16 and about(totals[name], counters[name]) for name in FIELDS[:6])


@pytest.mark.parametrize("options", ["", "-c cap"])
def test_set_capacity_returns_once_the_process_fits(tmp_path, options):
    with session(tmp_path, options) as step:
        assert step("capacity") == -1
        step("write 0 4096")
        assert step(f"set_capacity {MIB}") == 0
        assert anonymous_bytes(step.pid) <= allowed_bytes(MIB, 16 * MIB) and step("mapped 0 4096") <= 256
        assert step("capacity") == MIB
        if options:
            assert (tmp_path / "cap").read_text().strip() == "1M"
        assert step(f"set_capacity {2 ** 64 - 1}") == 0
        step("read 0 1024")
        assert step("mapped 0 1024") == 1024 and step("capacity") == -1


@on_both_paths
def test_pinned_pages_stay_within_the_capacity_until_unpinned(tmp_path, path):
    with session(tmp_path, f"-m 256p --evict {path}") as step:
        step("write 0 1024")
        assert step("pin 0 100") == 0 and step("mapped 0 100") == 100
        step("read 0 1024")
        assert step("mapped 0 100") == 100 and step("mapped 0 1024") <= 256
        assert step("unpin 0 100") == 0
        step("read 100 924")
        assert step("mapped 0 100") == 0
        step("read 0 100")
        assert step.finish()["peak_resident_bytes"] == 256 * PAGE


def test_pins_beyond_the_capacity_are_reported(tmp_path):
    with session(tmp_path, "-m 64p") as step:
        step("write 0 512")
        assert step("pin 0 400") == 0 and step("mapped 0 400") == 400
        step("read 0 512")
        assert step.finish()["over_capacity_bytes"] >= (400 - 64) * PAGE and "capacity" in step.stderr


@on_both_paths
def test_hints_move_pages_without_faults_and_keep_their_bytes(tmp_path, path):
    with session(tmp_path, f"-m 512p -p fifo --evict {path}") as step:
        step("write 0 300")
        assert step("done_with 0 200") == 0 and step("mapped 0 200") == 0 and step("mapped 200 100") == 100
        assert step("will_need 0 200") == 0
        step("read 0 300")
        totals = step.finish()
    assert totals["prefetched"] == totals["evictions"] == 200 and totals["refaults"] == 0


def test_will_need_stops_at_the_capacity(tmp_path):
    with session(tmp_path, "-m 128p") as step:
        step("write 0 2048")
        assert step("will_need 0 2048") == 0
        totals = step.finish()
    assert 64 <= totals["prefetched"] <= 128 and totals["peak_resident_bytes"] == 128 * PAGE


def test_bad_arguments(tmp_path):
    with session(tmp_path, "-m 1M") as step:
        for call in ("pin", "unpin", "will_need", "done_with"):
            assert step(f"{call} 0 {1 << 50}") == -errno.EINVAL and step(f"{call} 0 0") == 0
        assert step("phase " + "x" * 255) == 0 and step("phase " + "x" * 256) == -errno.ENAMETOOLONG


def test_the_example_and_its_phases(tmp_path):
    example = STEPS.with_name("phases")
    result, _ = paged(tmp_path, ["--log", tmp_path / "run.log"], example)
    assert re.findall(r"sum \d+", result.stdout) == re.findall(r"sum \d+", run(example).stdout)
    plain, hinted, pinned = map(int, re.findall(r"(\d+) faults", result.stdout))
    assert about(plain, 4096) and hinted <= HANDFUL and about(pinned, 4096 - 512)
    report = memtide("report", tmp_path / "run.log").stdout
    assert all(name in report for name in ("plain", "hinted", "part pinned"))
