"""Every kind of program is paged, or is named as one that cannot be."""
import os
import shlex
import shutil

import pytest

from kinds import need, warnings
from ordinary import copy_build, needs_root
from support import MIB, paged, refused, run


def check_bounded(workshop, *command, refaults=8000):
    """64 MiB in 16M: the native output, and the RssAnon that docs/run.md promises."""
    result, totals = paged(workshop.folder, ["-m", "16M"], *command, cwd=workshop.folder)
    assert result.stdout == run(*command, cwd=workshop.folder).stdout != ""
    assert totals["refaults"] > refaults and totals["unpaged_programs"] == 0
    assert int(result.stderr) * 1024 <= 22 * MIB + 0.015 * totals["peak_paged_bytes"]
    return totals


@pytest.mark.parametrize("kind, mode", [
    ("static", "blocks"), ("static-pie", "blocks"), ("musl", "blocks"), ("musl-static", "heap"),
    ("go", "heap"), ("go-pie", "heap"), ("gcc-asan", "heap"), ("clang-asan", "heap"), ("ucx", "blocks"),
    ("dynamic", "private-file"), ("dynamic", "writable-later"), ("dynamic", "past-the-end"),
    ("dynamic", "grown")])
def test_64_mib_stay_within_16(workshop, kind, mode):
    check_bounded(workshop, workshop.build(kind), mode)


@pytest.mark.parametrize("kind, way", [
    ("static", "{loader} {program}"), ("static-pie", "sh -c '{loader} {program} $0; true'"),
    ("static", "env {loader} --inhibit-cache --argv0 /bin/sh {program}"), ("static", "./by-loader"),
    ("dynamic", "env {loader} --library-path . {program}")])
def test_a_program_is_paged_through_the_dynamic_loader(workshop, kind, way):
    loader, program = "/lib64/ld-linux-x86-64.so.2", workshop.build(kind)
    (workshop.folder / "by-loader").write_text(f"#!/bin/sh\nexec {loader} {program} $1\n")
    (workshop.folder / "by-loader").chmod(0o755)
    check_bounded(workshop, *shlex.split(way.format(loader=loader, program=program)), "heap")


def test_a_static_program_with_a_soname_is_not_taken_for_the_loader(tmp_path):
    source = "char data[4 << 20]; int main(void) { for (int i = 0; i < 8 << 20; i++) data[i % (4 << 20)]++; }"
    run("cc", "-static-pie", "-Wl,-soname,tool", "-o", tmp_path / "tool", "-xc", "-", input=source)
    assert paged(tmp_path, ["-m", "1M"], "env", tmp_path / "tool", "/bin/sh")[1]["refaults"] > 500


@pytest.mark.parametrize("kind", ["dynamic", "static", "static-pie"])
def test_ldd_says_what_it_says_natively(workshop, kind):
    command = ["sh", "-c", f"ldd {workshop.build(kind)} 2>&1 | cut -d'(' -f1"]
    result, totals = paged(workshop.folder, ["-m", "1M"], *command)
    assert result.stdout == run(*command).stdout != "" and totals["faults"] > 0
    # ldd tries the 32-bit loader too, where there is one.
    assert [line for line in warnings(result) if "ld-linux.so.2" not in line] == []


def test_a_static_child_of_go_shares_the_capacity(workshop):
    totals = check_bounded(workshop, workshop.build("go"), "child", workshop.build("static"), "heap")
    assert totals["processes"] == 2 and totals["peak_resident_bytes"] <= 16 * MIB


@pytest.mark.parametrize("mode, printed", [("released", "0 stale pages\n"),
                                           pytest.param("namespace", "1000\n", marks=needs_root)])
def test_go_makes_its_own_calls(workshop, mode, printed):
    result, totals = paged(workshop.folder, ["-m", "4M"], workshop.build("go"), mode)
    assert result.stdout == printed and totals["writebacks"] > 2000


@pytest.mark.parametrize("kind", ["gcc-asan", "clang-asan"])
def test_the_leak_checker_reads_evicted_pages(workshop, kind):
    result, totals = paged(workshop.folder, ["-m", "4M"], workshop.build(kind), "leak", status=1)
    assert "123400 byte(s) leaked in 100 allocation(s)" in result.stderr and totals["refaults"] > 1000
    assert warnings(result) == []


@pytest.mark.parametrize("kind, name", [("gcc-tsan", "ThreadSanitizer"), ("clang-tsan", "ThreadSanitizer"),
                                        ("clang-msan", "MemorySanitizer")])
def test_other_sanitizers_are_refused_by_name(workshop, kind, name):
    assert name in refused("run", workshop.build(kind), "value")


@pytest.mark.parametrize("user", [None, pytest.param("nobody", marks=needs_root)])
@pytest.mark.parametrize("kind", ["dynamic", "static", "static-pie", "musl", "script"])
def test_a_program_sees_itself(workshop, kind, user):
    program = workshop.folder / "script" if kind == "script" else workshop.build(kind)
    if kind == "script":
        program.write_text(f"#!{workshop.build('static')} self\n")
        program.chmod(0o755)
    command = ["env", "-i", "A=b c", "EMPTY=", f"./{program.name}", "self", "", "two words"]
    result = run(copy_build(workshop.folder), "run", "-m", "1M", *(["--user", user] if user else []), "--",
                 *command, cwd=workshop.folder)
    assert result.stdout == run(*command, cwd=workshop.folder).stdout and " 0 refaults" not in result.stderr


@needs_root
def test_setuid_and_32_bit_children_work_and_are_named(workshop):
    setuid, foreign = shutil.copy("/usr/bin/id", workshop.folder), workshop.build("32-bit")
    if os.statvfs(setuid).f_flag & os.ST_NOSUID:
        pytest.skip("the temporary folder is mounted nosuid")
    os.chown(setuid, 1000, 1000)
    os.chmod(setuid, 0o4755)
    command = ["sh", "-c", f"{setuid} -u; {foreign}; echo $?"]
    result, totals = paged(workshop.folder, ["-m", "1M"], *command)
    first, second = warnings(result)
    # A kernel that runs no 32-bit programs gives 126.
    assert result.stdout == run(*command).stdout in ("1000\n7\n", "1000\n126\n")
    assert totals["unpaged_programs"] == 2
    assert setuid in first and "setuid" in first and str(foreign) in second and "x86-64" in second


@needs_root
@pytest.mark.parametrize("kind", ["dynamic", "static"])
def test_a_child_that_may_not_be_read_is_paged_or_named(workshop, kind):
    program = shutil.copy(workshop.build(kind), workshop.folder / "closed")
    program.chmod(0o711)
    result = run(copy_build(workshop.folder), "run", "-m", "1M", "--user", "nobody", "sh", "-ec",
                 "./closed value; true", cwd=workshop.folder)
    assert result.stdout == "271828182845\n"
    named, idle = "'./closed' runs without" in result.stderr, " 0 refaults" in result.stderr
    assert named == idle == (kind == "static")


def test_man_formats_a_page_in_its_sandbox(tmp_path):
    need("man")
    (tmp_path / "page.1").write_text(".TH PAGE 1\n.SH NAME\npage \\- a page\n")
    result, totals = paged(tmp_path, ["-m", "3M"], "man", "-l", tmp_path / "page.1")
    assert result.stdout == run("man", "-l", tmp_path / "page.1").stdout and "a page" in result.stdout
    assert totals["processes"] > 3 and totals["evictions"] > 0 and totals["unpaged_programs"] == 0
