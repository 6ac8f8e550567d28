"""`memtide report` on written logs, whose right figures are known, and on real runs."""
import csv
import io
import json
import os
import signal

import pytest

from browser import open_page
from logfile import EXEC, FORK, HEAP, MS, STATIC, WAS_RESIDENT, WRITE, Log
from support import BUILD, MEMTIDE, MIB, PAGE, ROOT, memtide, paged, refused, run, started, wait_until

SAMPLE = ROOT / "tests/data/log/version1.log"
PHASED = BUILD / "tests/report/phased"
TABLE, HEAP_START = 0x10000000, 0x500000
NASTY = b'=1+1",;\n\x1b[2J\xff</script><!--<img src=x onerror=alert(1)>\xc3\xa9'


def totals(*arguments):
    return json.loads(memtide("report", "--json", *arguments).stdout)


def full(*arguments):
    return totals("--full", *arguments)


def rows(*arguments):
    return list(csv.DictReader(io.StringIO(memtide("report", "--csv", *arguments).stdout)))


def ranking(findings, key):
    return [(row["name"], row["faults"]) for row in findings[key]]


def scans(name="scan", stack_period=1, passes=3):
    """Passes over 4 pages in room for 3 under LRU, a phase each and a fault a millisecond."""
    log = Log(name, stack_period=stack_period)
    log.process(1, name)
    log.capacity(3)
    log.module(1, "/missing/app")
    log.module(2, "/missing/libc.so.6")
    log.stack(1, (2, 0x99), (1, 0x10), (1, 0x1))
    log.stack(2, (1, 0x20), (1, 0x1))
    log.event("map", TABLE, value=4 * PAGE, stack=2)
    for touch in range(4 * passes):
        log.now = touch * MS
        if touch % 4 == 0:
            log.phase(f"pass {touch // 4}")
        if touch >= 3:
            log.event("evict", TABLE + (touch - 3) % 4 * PAGE, (touch - 3) % 4)
        log.event("refault" if touch >= 4 else "first_touch", TABLE + touch % 4 * PAGE, touch % 4,
                  1024 * (touch + 1), WRITE if touch < 4 else 0, 1 if touch < 4 else 2)
        log.seal()
    log.now += MS
    return log


@pytest.fixture
def log(tmp_path):
    """Twelve faults, in a log that lacks its totals, so that all is worked out from the events."""
    return scans().save(tmp_path / "scan.log")


def test_figures_of_a_known_run(log):
    found = full(log)
    assert [found["totals"][key] for key in ("first_touches", "refaults", "evictions")] == [4, 8, 9]
    assert found["totals"]["peak_resident_bytes"] == found["totals"]["capacity_bytes"] == 3 * PAGE
    assert found["totals"]["stall_seconds"] == pytest.approx(78 * 1024e-9)
    assert [round(found["stalls"][f"{key}_seconds"] * 1e9) for key in ("p50", "p90", "max")] == [
        6144, 11264, 12288]
    assert ranking(found, "sites") == [("app+0x20", 8), ("app+0x10", 4)]
    assert ranking(found, "mappings") == [("16 KiB", 12)]
    assert found["mappings"][0]["made_by"] == ["app+0x20", "app+0x1"]
    assert (found["replay"]["lfd_faults"], found["replay"]["enough_bytes"]) == (6, 4 * PAGE)
    assert {"policy": "lru", "faults": 12} in found["replay"]["policies"]
    assert [sum(found["timeline"][key]) for key in ("first_touches", "refaults")] == [4, 8]
    assert found["timeline"]["resident_bytes"][:50:24] == [PAGE, 2 * PAGE, 3 * PAGE]


def test_screen_labels_its_figures(tmp_path):
    complete = scans()
    complete.totals(4, 8)
    result = memtide("report", complete.save(tmp_path / "log"), env={"LC_ALL": "C"})
    labels = {line[:10].strip(): line[11:19].strip() for line in result.stdout.splitlines()}
    assert [labels[name] for name in ("faults", "stalled", "optimum", "enough")] == [
        "exact", "bound", "bound", "estimate"]
    assert "6 faults under LFD; this run took 2.00 times" in result.stdout
    assert "stop at a capacity of 16 KiB" in result.stdout
    assert result.stdout.isascii() and "INCOMPLETE" not in result.stdout and not result.stderr


@pytest.mark.parametrize("options, faults, milliseconds", [
    (["--phase", "pass 1"], 4, 4), (["--phase", "pass 0", "--phase", "pass 2"], 8, 7),
    (["--from", "2ms", "--to", "5ms"], 3, 3), (["--phase", "pass 1", "--from", "6ms"], 2, 2),
    (["--process", "scan"], 12, 11), (["--process", "101", "--thread", "101", "--to", "1ms"], 1, 1)])
def test_filters_reach_every_output(log, options, faults, milliseconds):
    found = full(log, *options)
    assert found["totals"]["faults"] == faults == sum(row["faults"] for row in found["sites"])
    assert found["totals"]["wall_seconds"] == pytest.approx(milliseconds / 1000)
    assert sum(found["timeline"]["first_touches"] + found["timeline"]["refaults"]) == faults
    assert sum(row["access"] != "" for row in rows(log, *options)) == faults
    folded = memtide("report", "--folded", log, *options).stdout
    assert sum(int(line.split()[-1]) for line in folded.splitlines()) == faults
    trace = json.loads(memtide("report", "--perfetto", "-", log, *options).stdout)["traceEvents"]
    assert sum(entry.get("cat") == "fault" for entry in trace) == faults


def test_mappings_follow_unmap_fork_and_exec(tmp_path):
    log = Log(stack_period=0)
    log.process(1, "parent")
    log.capacity(100)
    log.event("map", TABLE, value=8 * MIB)
    log.event("unmap", TABLE + MIB, value=MIB)
    log.event("map", TABLE + MIB, value=PAGE, flags=STATIC)
    log.event("map", HEAP_START, value=PAGE, flags=HEAP)
    log.event("map", HEAP_START + PAGE, value=PAGE, flags=HEAP)
    log.phase("forking")
    log.end(1)
    log.process(2, "parent", 1, FORK)
    touches = [TABLE, TABLE + MIB - 1, TABLE + 2 * MIB, TABLE + 8 * MIB - 1, TABLE + MIB, HEAP_START,
               HEAP_START + PAGE, HEAP_START + 5, TABLE + MIB + PAGE]
    for page, address in enumerate(touches):
        log.event("first_touch", address, page, process=2)
    log.end(2)
    log.process(3, "other", 2, EXEC, pid=102)
    log.event("first_touch", TABLE, process=3, thread=102)
    path = log.save(tmp_path / "log")
    found = full(path)
    assert ranking(found, "mappings") == [
        ("8 MiB at 0x10000000", 4), ("[heap], 8 KiB", 3), ("[no known mapping]", 2),
        ("static data, 4 KiB", 1)]
    assert ranking(found, "phases") == [("forking", 10)]
    assert (found["totals"]["processes"], found["totals"]["peak_resident_bytes"]) == (2, 9 * PAGE)
    assert [totals(path, "--process", name)["faults"] for name in ("102", "other", "101")] == [10, 1, 0]


def test_folded_weights_and_sampling(log, tmp_path):
    fill, work = "app+0x1;app+0x10;libc.so.6+0x99", "app+0x1;app+0x20"
    assert memtide("report", "--folded", log).stdout == f"{fill} 4\n{work} 8\n"
    assert memtide("report", "--folded", "--weight", "refaults", log).stdout == f"{work} 8\n"
    assert memtide("report", "--folded", "--weight", "stall", log).stdout == f"{fill} 10\n{work} 69\n"
    sampled = scans(stack_period=10)
    sampled.event("refault", TABLE)
    sampled.totals()
    found = full(sampled.save(tmp_path / "sampled"))
    assert ranking(found, "sites") == [("app+0x20", 80), ("app+0x10", 40)]
    assert found["accuracy"]["sites"] == "estimate"


def test_two_logs_are_compared(log, tmp_path):
    longer = scans(passes=6).save(tmp_path / "longer")
    lines = [line.split() for line in memtide("report", log, longer).stdout.splitlines()]
    assert ["12", "24", "+100.0%", "bound", "faults"] in lines
    assert ["8", "20", "+150.0%", "bound", "app+0x20"] in lines
    assert totals(log, longer) == {"before": totals(log), "after": totals(longer)}
    assert full(log, longer)["functions"][0] == {"function": "app+0x20", "before": 8, "after": 20}
    assert memtide("report", "--folded", log, longer).stdout.endswith("app+0x1;app+0x20 8 20\n")


def test_perfetto_trace(log):
    trace = json.loads(memtide("report", log, "--perfetto", "-").stdout)["traceEvents"]
    assert {"ph": "X", "pid": 101, "tid": 101, "ts": 4000, "dur": 5.12, "cat": "fault", "name": "refault",
            "args": {"address": "0x10000000", "access": "read", "site": "app+0x20"}} in trace
    assert [(entry["name"], entry["ts"], entry["dur"]) for entry in trace if entry.get("cat") == "phase"] == [
        ("pass 0", 0, 4000), ("pass 1", 4000, 4000), ("pass 2", 8000, 3000)]
    sizes = {entry["name"]: entry["args"]["bytes"] for entry in trace if entry["ph"] == "C"}
    assert sizes == {"capacity": 3 * PAGE, "resident": 3 * PAGE}


def test_a_log_is_complete_only_if_totals_end_it(tmp_path):
    log = scans()
    log.totals(4, 8)
    assert "complete" not in totals(log.save(tmp_path / "log"))
    log.event("refault", TABLE, flags=WAS_RESIDENT)
    result = memtide("report", "--json", log.save(tmp_path / "log"))
    found = json.loads(result.stdout)
    assert (found["faults"], found["complete"], found["store_errors"]) == (13, False, None)
    assert "incomplete" in result.stderr
    assert "INCOMPLETE" in memtide("report", tmp_path / "log").stdout


def test_damage_is_named_and_what_precedes_it_is_read(log):
    data = bytearray(log.read_bytes())
    data[-3] ^= 1
    log.write_bytes(data)
    result = memtide("report", "--json", log)
    assert json.loads(result.stdout)["faults"] == 11 and "damaged after byte" in result.stderr


def test_additions_of_later_releases_are_skipped(tmp_path):
    log = scans()
    log.record(9000, "a new kind of record", 7)
    log.event(40, TABLE + 5 * PAGE, 5, 6, later=[7])
    log.record(67, log.now, 1, "longer phase", "a new field")
    log.event("refault", TABLE + 8, 0, 77, later=[1, 0, 2**60])
    log.totals(4, 9, later=[1, 2])
    path = log.save(tmp_path / "log")
    last = rows(path)[-1]
    assert [last[key] for key in ("time_ns", "address", "value", "phase")] == [
        "12000000", "0x10000008", "77", "longer phase"]
    assert len(rows(path)) == 25 and totals(path)["faults"] == 13 and "complete" not in totals(path)


def test_a_pipe_gives_what_the_file_gives(tmp_path):
    piped = run("sh", "-c", 'cat "$1" | "$0" report -', MEMTIDE, SAMPLE).stdout
    assert piped == memtide("report", SAMPLE).stdout
    assert "not a memtide log" in refused("report", "/dev/zero")


@pytest.mark.parametrize("content, complaint", [
    (b"", "empty"), (b"time,page\n1,2\n", "not a memtide log"), (Log(version=2).data, "version 2, newer"),
    (Log().data[:30], "cut or damaged")])
def test_a_foreign_file_is_refused_by_name(tmp_path, content, complaint):
    (tmp_path / "odd.log").write_bytes(content)
    (tmp_path / "page").write_text("kept")
    message = refused("report", tmp_path / "odd.log", "--html", tmp_path / "page")
    assert "odd.log" in message and complaint in message
    assert (tmp_path / "page").read_text() == "kept"


@pytest.mark.parametrize("options, complaint", [
    (["--process", "nobody"], "28258 phased"), (["--phase", "none"], "'fill', 'thread'"),
    (["--thread", "1"], "no thread 1"), (["--thread", "main"], "main"), (["--from", "1min"], "past the end"),
    (["--from", "2ms", "--to", "1ms"], "later"), (["--to", "soon"], "soon"), (["--weight", "x"], "refaults"),
    (["--json", "--csv"], "only one"), (["--full"], "--json"), (["--top", "0"], "1 or more"),
    (["--html", "/missing/page"], "/missing/page"), (["--html", "/dev/full"], "No space"),
    (["--html", "--json"], "file to write"), (["--csv", SAMPLE], "one log"),
    (["/missing/log"], "/missing/log"), (["/"], "directory"), (["--jsno"], "--jsno")])
def test_bad_options_get_one_line(options, complaint):
    assert complaint in refused("report", SAMPLE, *options)


def test_no_output_replaces_a_log_or_another_output(log, tmp_path):
    before = log.read_bytes()
    (tmp_path / "link").symlink_to(log)
    assert "is a log" in refused("report", log, "--html", tmp_path / "link")
    assert "is a log" in refused("report", "--perfetto", log, SAMPLE)
    assert "file to write" in refused("report", "--html", log)
    assert "also the file" in refused("report", SAMPLE, "--html", "x", "--perfetto", "./x", cwd=tmp_path)
    assert log.read_bytes() == before and not (tmp_path / "x").exists()
    assert "--stacks" in refused("report", "--folded", Log(stack_period=0).save(tmp_path / "plain"))


@pytest.fixture
def nasty_log(tmp_path):
    log = scans(NASTY)
    log.module(3, b"/missing/" + NASTY.replace(b"/", b""))
    log.stack(3, (3, 0x30))
    log.phase(NASTY)
    log.now += MS
    log.event("refault", TABLE, stack=3)
    return log.save(tmp_path / "nasty.log")


def test_names_stay_text(nasty_log):
    text = NASTY.replace(b"\xff", b"?").decode()
    assert full(nasty_log)["run"]["command"] == text
    assert text in [entry["name"] for entry in json.loads(
        memtide("report", nasty_log, "--perfetto", "-").stdout)["traceEvents"]]
    table = memtide("report", "--csv", nasty_log, errors="replace").stdout.replace("\ufffd", "?")
    last = list(csv.DictReader(io.StringIO(table)))[-1]
    assert last["program"] == last["phase"] == "'" + text and last["site"].startswith("'=1+1")
    for options in ([], ["--folded"], [nasty_log]):
        result = memtide("report", nasty_log, *options)
        assert "?[2J?" in result.stdout and "\x1b" not in result.stdout + result.stderr
    assert len(memtide("report", "--folded", nasty_log).stdout.splitlines()) == 3


def test_page_draws_zooms_and_keeps_names_as_text(nasty_log, tmp_path):
    logs = {"real": SAMPLE, "nasty": nasty_log, "bare": Log(stack_period=0).save(tmp_path / "bare.log")}
    for name, path in logs.items():
        memtide("report", path, "--html", tmp_path / f"{name}.html")
    assert "Permission is hereby granted" in (tmp_path / "real.html").read_text()
    frames = "[...document.querySelectorAll('.frame')]"
    with open_page(tmp_path / "real.html") as page:
        charts = page.charts()
        assert len(charts) == 5 and min(charts.values()) > 300, charts
        assert "769" in page.text() and "squeezed" in page.text()

        page.load(tmp_path / "nasty.html")
        assert "</script><!--<img src=x onerror=alert(1)>é" in page.text() and "incomplete" in page.text()
        assert page.evaluate("document.images.length") == 0
        page.evaluate(f"{frames}.find((frame) => frame.textContent === 'app+0x10').click()")
        assert page.evaluate(f"{frames}.map((frame) => [frame.textContent, frame.style.width])") == [
            [name, "100%"] for name in ("all", "app+0x1", "app+0x10", "libc.so.6+0x99")]

        page.load(tmp_path / "bare.html")
        assert "no stacks" in page.text() and "NaN" not in page.text()


def test_the_sample_of_version_1_still_reads():
    assert memtide("report", "--json", SAMPLE).stdout == SAMPLE.with_suffix(".json").read_text()
    assert ranking(full(SAMPLE), "phases") == [
        ("thread", 193), ("fill", 192), ("child", 192), ("squeezed", 192)]


def test_a_real_run_is_reported_truly(tmp_path):
    log = tmp_path / "run.log"
    _, stats = paged(tmp_path, ["-m", "96p", "-p", "fifo", "--stacks", "-o", log], PHASED)
    assert totals(log) == stats and stats["refaults"] >= 3 * 192
    counted = totals(log, "--to", "60min")
    for key in ("faults", "refaults", "evictions", "writebacks", "processes", "min_capacity_bytes"):
        assert counted[key] == stats[key], key
    found = full(log)
    assert [(site["function"], site["faults"]) for site in found["sites"][:2]] == [
        ("scan", 576), ("fill", 192)]
    assert found["mappings"][0]["faults"] == 768
    assert found["mappings"][0]["made_by"] == ["main (phased.c:29)"]
    assert found["replay"]["lfd_faults"] < stats["faults"]
    child = min(found["processes"], key=lambda row: row["faults"])
    assert [site["function"] for site in full(log, "--process", child["pid"])["sites"]][:1] == ["scan"]
    assert full(log, "--phase", "fill")["sites"][0]["function"] == "fill"


def test_a_running_and_then_killed_run_is_reported_as_far_as_it_goes(tmp_path):
    log = tmp_path / "run.log"
    program = "import sys; block = b'x' * (8 << 20); print(flush=True); sys.stdin.read()"
    with started(MEMTIDE, "run", "-m", "4M", "-o", log, "--", "/usr/bin/python3", "-c", program) as process:
        process.stdout.readline()
        wait_until(lambda: totals(log)["first_touches"] >= 2048)
        running = totals(log)
        assert running["complete"] is False and running["evictions"] >= 1024
        os.killpg(process.pid, signal.SIGKILL)
    assert totals(log)["faults"] >= running["faults"]
