"""A report names the program's own code and data: Python frames, allocations, mappings and generated code."""
import json
import os
import re
import sys
from pathlib import Path

import pytest

from browser import open_page
from support import BUILD, KERNEL, MIB, PAGE, ROOT, memtide, paged, refused, run

PROGRAMS = BUILD / "tests/stacks"
COUNTS = ("first_touches", "refaults", "soft_faults", "evictions", "peak_paged_bytes")
# More interpreters may be named, with colons between them.
PYTHONS = [sys.executable, *filter(None, os.environ.get("MEMTIDE_TEST_PYTHONS", "").split(":"))]


def record(folder, options, *command, capacity="64p"):
    log = folder / "run.log"
    result, totals = paged(folder, ["--capacity", capacity, "--store", "ram", "--log", log, *options],
                           *command)
    assert totals["refaults"] >= 300
    return log, result, totals


def findings(log):
    return json.loads(memtide("report", log, "--json", "--full", "--weight", "refaults", "--top", 999).stdout)


def share(rows, function):
    return sum(row["refaults"] for row in rows if row["function"] == function) / sum(
        row["refaults"] for row in rows)


def folded(log):
    lines = (line.rsplit(" ", 1) for line in memtide("report", "--folded", log).stdout.splitlines())
    return {frames: int(count) for frames, count in lines}


SCRIPT = '''\
import mmap, os, _thread
data = mmap.mmap(-1, 1024 * 4096, mmap.MAP_PRIVATE)
def größe():
    pass

    for at in range(0, len(data), 4096):
        data[at] = 1
class 表:
    def key(self, item):
        größe()
        return item
def through_c():
    sorted([1], key=表().key)
def comprehension():
    return [data[at] for at in range(0, len(data), 4096)]
def generator():
    yield größe()
def in_thread():
    größe()
    done.release()
def in_child():
    größe()
    os._exit(0)
through_c()
comprehension()
next(generator())
done = _thread.allocate_lock()
done.acquire()
_thread.start_new_thread(in_thread, ())
done.acquire()
os.fork() or in_child()
os.wait()
'''


@pytest.mark.parametrize("python", PYTHONS)
def test_python_frames_stand_among_the_native_ones(tmp_path, python):
    (tmp_path / "script.py").write_text(SCRIPT)
    log, _, totals = record(tmp_path, ["--stacks"], python, "-IS", tmp_path / "script.py", capacity="3M")
    stacks = folded(log)
    native = "(;[^;]+)+;"
    for pattern in (f"^_start{native}<module>;through_c{native}表.key;größe;", ";<module>;comprehension;",
                    f";<module>{native}generator;größe;", "^[^<]+;in_thread;größe;",
                    ";<module>;in_child;größe;"):
        faults = sum(count for frames, count in stacks.items() if re.search(pattern, frames))
        assert 1000 <= faults < 1100, pattern
    rows = {row["name"]: row for row in findings(log)["sites"]}
    assert list(rows)[-1] == "[Python's shutdown]"
    assert sum(row["refaults"] for row in rows.values()) == totals["refaults"]
    assert rows["größe (script.py:7)"]["refaults"] >= 3000
    assert rows["comprehension (script.py:15)"]["stack"] == ["comprehension (script.py:15)",
                                                             "<module> (script.py:25)"]


@pytest.mark.parametrize("build, words", [("future", "Python 3.99"), ("past", "older than 3.11")])
def test_an_unknown_python_is_named_in_the_run_and_in_the_report(tmp_path, build, words):
    log, result, _ = record(tmp_path, ["--stacks"], PROGRAMS / f"unknown-python-{build}")
    assert result.stderr.count(words) == 1
    found = findings(log)
    assert words in found["notes"][0] and found["sites"][0]["function"] == "PyEval_EvalCode"


@pytest.mark.skipif(KERNEL < (5, 18), reason="needs Linux 5.18, which tells a fault's exact address")
@pytest.mark.parametrize("build, scene", [
    *(("lazy", scene)
      for scene in "plain calloc realloc aligned wrapped looked-up reused busy thread fork".split()),
    ("bound", "plain"), ("fixed", "plain"), ("jemalloc", "plain"), ("jemalloc", "wrapped")])
def test_refaults_go_to_the_hot_site_though_both_share_every_page(tmp_path, build, scene):
    log, _, _ = record(tmp_path, ["--allocations"], PROGRAMS / f"owners-{build}", scene)
    rows = findings(log)["allocations"]
    assert share(rows, "make_hot") >= 0.95, rows
    assert rows[0]["bytes"] == 512 * 2000


def test_a_site_has_the_bytes_that_it_holds_and_those_that_are_cold(tmp_path):
    log, _, _ = record(tmp_path, ["--allocations"], PROGRAMS / "owners-lazy", "apart")
    found = json.loads(memtide("report", log, "--json", "--full").stdout)
    rows = {row["function"]: row for row in sorted(found["allocations"], key=lambda row: row["bytes"])}
    hot, cold = rows["make_hot"], rows["make_cold"]
    assert hot["bytes"] == 512 * 2000 and 6 * MIB <= cold["bytes"] <= 6 * MIB + PAGE
    assert hot["cold_bytes"] < 0.1 * hot["bytes"] and cold["cold_bytes"] > 0.6 * cold["bytes"]
    assert set(found["sites"][0]) < set(hot) and found["accuracy"]["allocations"] == "estimate"


@pytest.mark.parametrize("build, scene, policy", [("lazy", "busy", "lru"), ("jemalloc", "plain", "clock")])
def test_allocations_change_neither_the_layout_nor_the_counts(tmp_path, build, scene, policy):
    def outcome(*options):
        result, totals = paged(tmp_path, ["--capacity", "64p", "--policy", policy, *options],
                               PROGRAMS / f"owners-{build}", scene, env={"MALLOC_CONF": "dirty_decay_ms:-1"})
        assert totals["refaults"] > 1000
        return result.stdout, [totals[key] for key in COUNTS]

    assert outcome("--allocations", "--log", tmp_path / "run.log") == outcome()


def test_without_the_option_nothing_stands_before_the_allocator(tmp_path):
    assert "alloc" not in run("nm", "-D", "--defined-only", BUILD / "libmemtide.so").stdout
    log, _, _ = record(tmp_path, ["--stacks"], PROGRAMS / "owners-lazy", "plain")
    assert findings(log)["allocations"] == []
    assert "--allocations needs --log" in refused("run", "--allocations", "true")


def test_mappings_are_named_for_what_they_are(tmp_path):
    file = tmp_path / "my data.bin"
    file.write_bytes(bytes(2 * MIB))
    log, _, _ = record(tmp_path, [], PROGRAMS / "owners-lazy", "ranges", file, PROGRAMS / "libtable.so")
    rows = {re.split(", | at 0x", row["name"])[0]: row
            for row in json.loads(memtide("report", log, "--json", "--full").stdout)["mappings"]}
    kinds = {"[heap]": "heap", "a thread's arena": "anonymous", "[anon:my cache]": "anonymous",
             str(file): "file", "static data of owners-lazy": "static",
             "static data of libtable.so": "static"}
    assert {name: row["kind"] for name, row in rows.items() if row["faults"] >= 500} == kinds
    assert rows["[anon:my cache]"]["faults"] == rows[str(file)]["faults"] == 1024


def generated_stacks(folder, *arguments):
    log, result, _ = record(folder, ["--stacks"], PROGRAMS / "generated", *arguments)
    Path(f"/tmp/perf-{int(result.stdout)}.map").unlink(missing_ok=True)
    return {frames: count for frames, count in folded(log).items() if count > 100}


def test_generated_code_is_named_from_a_perf_map(tmp_path):
    assert generated_stacks(tmp_path) == {"JS:*touch <b>.js:1": 512, "outer;void Inner.call();helper": 512}


@pytest.mark.parametrize("how, callers", [("unmapped", ""), ("overlaid", "outer;void Inner.call();")])
def test_generated_code_has_its_true_name_or_none(tmp_path, how, callers):
    stacks = generated_stacks(tmp_path, how)
    assert stacks.pop(callers + "helper") == 512
    assert [re.sub("^0x[0-9a-f]+$", "address", frames) for frames in stacks] == ["address"]


def test_the_guide(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    path = f"{BUILD}:{Path(sys.executable).parent}:{os.environ['PATH']}"
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / "docs/find-what-faults.md").read_text(), re.M | re.S)
    _, screen, _, comparison = (run("bash", "-e", "-c", block, cwd=tmp_path, env={"PATH": path}).stdout
                                for block in blocks)
    assert re.search(r"call site.*\n.*%  lookup \(index.py:21\) < <module>", screen), screen
    assert re.search(r"data allocated at.*\n.*%  build_index \(index.py:10\) < <module>", screen), screen
    assert "lookup" in comparison
    rows = findings(tmp_path / "run.log")["allocations"]
    assert max(row["cold_bytes"] for row in rows if row["function"] == "write_log") > 7 * MIB
    with open_page(tmp_path / "run.html") as page:
        assert re.search(r"Allocations.*build_index \(index.py:10\)", page.text(), re.S)
