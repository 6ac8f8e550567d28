"""Tracers inside and outside a run, and core dumps."""
import json
import resource
from pathlib import Path

import pytest

from kinds import need, warnings
from ordinary import needs_root
from support import MEMTIDE, memtide, paged, refused, run, started

VALUE = "271828182845"
PASS_TRAPS = "handle SIGSYS nostop noprint pass"


def gdb(*commands):
    need("gdb")
    return ["gdb", "-nx", "-batch", "-iex", "set auto-load off",
            *(word for command in commands for word in ("-ex", command))]


def test_strace_follows_a_run_from_outside(workshop):
    need("strace")
    trace = workshop.folder / "trace"
    result = run("strace", "-f", "-o", trace, MEMTIDE, "run", "-m", "1M", "sh", "-ec", '"$0" value; true',
                 workshop.build("static"))
    assert result.stdout == VALUE + "\n" and f'write(1, "{VALUE}' in trace.read_text()
    assert " 0 refaults" not in result.stderr and len(warnings(result)) == 1


@needs_root
@pytest.mark.parametrize("options", [[], ["--window", "64p", "--evict", "copy"]])
def test_gdb_attaches_and_reads_an_evicted_value_after_a_load(workshop, options):
    log = workshop.folder / "log"
    with started(MEMTIDE, "run", "-q", "-m", "1M", "--log", log, *options, workshop.build("dynamic"),
                 "wait") as launcher:
        pid = launcher.stdout.readline().strip()
        session = run(*gdb(PASS_TRAPS, "print kept[0]", f"shell {MEMTIDE} set --load {pid}", "print kept[0]",
                           "find /g kept, +4190000, 123456789"), "-p", pid)
        assert session.stderr.count("Cannot access memory") == 1 and f"= {VALUE}" in session.stdout
        assert "Pattern not found" in session.stdout and "Unable to access" not in session.stderr
        printed, said = launcher.communicate("\n", timeout=30)
    assert printed == VALUE + "\n" and said.count(f"memtide set --load {pid}") == 1 and PASS_TRAPS in said
    totals = json.loads(memtide("report", "--json", log).stdout)
    assert totals["prefetched"] > 700
    assert json.loads(memtide("sim", "--json", log).stdout)[0]["faults"] == totals["faults"]


def test_gdb_runs_a_program_inside_a_run(workshop):
    result, totals = paged(workshop.folder, ["-m", "64M"],
                           *gdb("break print_value", "run", "print kept[0]", "next", "continue"), "--args",
                           workshop.build("dynamic"), "value")
    assert f"= {VALUE}" in result.stdout and "exited normally" in result.stdout
    assert "SIGSYS" not in result.stdout
    assert totals["processes"] > 1 and len(warnings(result)) == 1


def test_a_static_program_that_gdb_starts_is_left_unpaged_and_named(workshop):
    program = workshop.build("static")
    result, totals = paged(workshop.folder, ["-m", "64M"], *gdb("break print_value", "run", "print kept[0]"),
                           "--args", program, "value")
    assert f"= {VALUE}" in result.stdout and f"'{program}' runs without paging" in result.stderr
    assert totals["unpaged_programs"] == 1


def test_load_needs_a_live_run():
    assert "no live run" in refused("set", "--load", "1")
    assert "no size" in refused("set", "--load", "1", "16M")


@pytest.mark.parametrize("kind", ["dynamic", "static"])
def test_a_core_dump_holds_an_evicted_value(workshop, tmp_path, kind):
    if not Path("/proc/sys/kernel/core_pattern").read_text().startswith("core") or \
            resource.getrlimit(resource.RLIMIT_CORE)[1] != resource.RLIM_INFINITY:
        pytest.skip("this machine does not put core dumps in the program's folder")
    program = workshop.build(kind)
    _, totals = paged(tmp_path, ["-m", "1M"], "sh", "-c", 'ulimit -c unlimited; exec "$0" crash', program,
                      cwd=tmp_path, status=-6)
    [core] = tmp_path.glob("core*")
    assert f"= {VALUE}" in run(*gdb("print kept[0]"), program, core).stdout and totals["writebacks"] > 1000
