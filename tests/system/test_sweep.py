"""`memtide sweep`: live and replayed, with cells that fail, resumed, and spread by GNU parallel."""
import csv
import io
import json
import os
import pty
import shutil
import signal
from pathlib import Path

import pytest

from browser import open_page
from support import BUILD, MEMTIDE, PAGE, ROOT, memtide, paged, refused, run, started, wait_until

PHASES = [BUILD / "bench" / "phases", "300:600"]
ONE_POLICY = ["--policy", "fifo", "--capacity"]


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TMPDIR", str(tmp_path))


def sweep(*arguments, **options):
    return json.loads(memtide("sweep", "--json", *arguments, **options).stdout)


def statuses(summary):
    return [each["status"] for each in summary["runs"]]


def by_capacity(cases):
    """A shell command that notes each of its runs, and acts on the capacity that it finds."""
    return ["--", "sh", "-c", f"echo >> ran; case $(tr '\\0' ' ' < /proc/$PPID/cmdline | cut -c-400 | "
            f"sed 's/ -- .*//') in {cases} esac"]


def test_cells_are_the_runs_that_they_name(tmp_path):
    summary = sweep("-p", "fifo,rand", "-m", "50%", "-s", "square:25%,75%,200f", "-r", 2, "--", *PHASES)
    peak = summary["peak_bytes"] // PAGE
    assert 250 < peak < 330 and statuses(summary) == ["ok"] * 8 and os.listdir() == []
    constant, _, square, random = summary["rows"]
    assert constant["capacity_pages"] == peak // 2 and constant["refaults"] > 0
    assert square["schedule"] == f"square:{peak // 4}p,{peak * 3 // 4}p,200f"
    options = ["--policy", "rand", "--schedule", random["schedule"]]
    alone = [paged(tmp_path, [*options, "--seed", seed], *PHASES)[1]["faults"] for seed in (1, 2)]
    assert [random["min_faults"], random["max_faults"]] == sorted(alone)
    assert random["faults"] == sum(alone) / 2


def test_log_is_replayed_as_sim_does(tmp_path):
    _, totals = paged(tmp_path, ["--window", "40p", "--log", "run.log"], *PHASES)
    summary = sweep("run.log", "-p", "lru,lfd", "-m", "50%", "-s", "sine:25%,75%,100r")
    assert summary["peak_bytes"] == totals["peak_paged_bytes"]
    lru, lfd = json.loads(memtide("sim", "run.log", "-p", "lru,lfd", "--json", "--schedule",
                                  summary["rows"][2]["schedule"]).stdout)
    assert [(row["faults"], row["accuracy"]) for row in summary["rows"][2:]] == [
        (lru["faults"], "estimate"), (lfd["faults"], "bound")]
    assert summary["rows"][2]["ratio_to_lfd"] == pytest.approx(lru["faults"] / lfd["faults"])


def test_table_csv_and_page_keep_names_as_text():
    Path("trace").write_text("a b c d a b c d\n")
    name = "=1+<img src=x onerror=alert(1)>\x1b[2J"
    Path(name).write_text("0 3p\n")
    table = memtide("sweep", "--log", "trace", "-m", "100%,2p", "-s", name, "-d", "out",
                    "--html", "page.html").stdout
    assert ["2p", "lru", "8", "1.000", "1.333", "exact"] in map(str.split, table.splitlines())
    assert "\x1b" not in table
    rows = list(csv.DictReader(io.StringIO(memtide("sweep", "--merge", "out", "--csv").stdout)))
    assert [row["faults"] for row in rows[:4]] == ["4"] * 4 and rows[-1]["setting"].startswith("'=1+")
    with open_page("page.html") as page:
        charts = page.charts()
        assert "<img src=x" in page.text() and len(charts) == 3 and min(charts.values()) > 100


def test_failed_cells_are_survived_and_tried_again():
    command = by_capacity("*=1M*) echo other;; *=2M*) [ -e mended ] || { echo broken >&2; exit 3; };; "
                          "*=3M*) [ -e mended ] || sleep 600;;")
    arguments = [*ONE_POLICY, "1M,2M,3M,4M", "--dir", "out", "--timeout", "3s", *command]
    summary = sweep(*arguments, status=1)
    assert statuses(summary) == ["differs", "failed", "timeout", "ok"]
    assert summary["runs"][1]["message"] == "status 3: broken" and "faults" not in summary["rows"][0]
    Path("mended").touch()
    Path("ran").unlink()
    assert statuses(sweep(*arguments, status=1)) == ["differs", "ok", "ok", "ok"]
    assert Path("ran").read_text() == "\n\n"


def test_interrupted_sweep_ends_its_cell_and_resumes():
    command = by_capacity("*=2M*) [ -e pid ] || { echo $$ > pid; exec sleep 600; };;")
    arguments = [*ONE_POLICY, "1M,2M", *command]
    with started(MEMTIDE, "sweep", *arguments) as process:
        pid = int(wait_until(lambda: Path("pid").exists() and Path("pid").read_text()))
        process.send_signal(signal.SIGINT)
        folder = process.communicate(timeout=60)[1].split("--dir ")[1].strip()
    assert process.returncode == 130
    wait_until(lambda: " S " not in run("cat", f"/proc/{pid}/stat", status=None).stdout)
    Path("ran").unlink()
    assert statuses(sweep("--dir", folder, *arguments)) == ["ok", "ok"] and Path("ran").read_text() == "\n"


def test_results_are_not_reused_for_what_has_changed():
    Path("trace").write_text("a b c a b c\n")
    arguments = ["--log", "trace", "-p", "lru", "-s", "plan", "--dir", "out"]
    for size, faults in ("2p", 6), ("3p", 3):
        Path("plan").write_text(f"0 {size}\n")
        assert sweep(*arguments)["rows"][0]["faults"] == faults
    Path("trace").write_text("a b\n")
    assert "changed" in refused("sweep", *arguments)


@pytest.mark.skipif(not shutil.which("parallel"), reason="GNU parallel is not installed")
def test_gnu_parallel_spreads_the_cells(tmp_path):
    arguments = ["-p", "lru,fifo", "-m", "30%,60%", "--", *PHASES]
    cells = memtide("sweep", "--dir", "it's here", "--print-cells", *arguments).stdout.splitlines()
    shutil.copytree("it's here", "there")
    assert statuses(sweep("--merge", "there", status=1)) == ["missing"] * 4
    moved = [f"{MEMTIDE} sweep --dir {tmp_path}/there --cell {cell.split()[-1]}" for cell in cells[2:]]
    run("parallel", "--jobs", 2, input="\n".join(cells[:2] + moved), cwd="/", env={"HOME": str(tmp_path)})
    merged = sweep("--merge", "it's here", "there")
    assert [row["faults"] for row in merged["rows"]] == [row["faults"] for row in sweep(*arguments)["rows"]]
    left = memtide("sweep", "--dir", "it's here", "--print-cells", *arguments).stdout.splitlines()
    assert left == cells[2:]


def test_input_and_words_reach_each_run_unchanged():
    Path("input").write_text("text\n")
    command = ["sh", "-c", '{ cat; printf %s "$0"; } >> seen', os.fsdecode(b"\xe9 $x")]
    assert statuses(sweep(*ONE_POLICY, "1M", "--input", "input", "--", *command)) == ["ok"]
    assert Path("seen").read_bytes() == b"text\n\xe9 $x" * 3


@pytest.mark.parametrize("redirection", ["{} < input", "cat input | {}", "(sleep 0.3; cat input) | {}",
                                         "{} <<END\n$(cat input)\nEND"])
def test_redirected_input_reaches_each_run(redirection):
    text = "".join(f"{line}\n" for line in range(30000))
    Path("input").write_text(text)
    command = redirection.format(f"{MEMTIDE} sweep -p fifo -m 1M -d out -- sh -c 'cat >> seen'")
    run("sh", "-c", command)
    run("sh", "-c", command)
    assert Path("seen").read_text() == text * 3
    Path("input").write_text(text + "more\n")
    assert "choose another --dir" in run("sh", "-c", command, status=125).stderr


def test_sqlite_is_measured_on_its_job():
    with open(ROOT / "tests" / "data" / "tables" / "job.sql") as job:
        summary = sweep("-p", "lru", "-m", "50%", "--", "sqlite3", ":memory:", stdin=job)
    assert summary["peak_bytes"] > 20000 * 200 and summary["rows"][0]["refaults"] > 0


def test_input_that_the_command_does_not_read_is_left():
    command = f"echo line | {{ {MEMTIDE} sweep -p fifo -m 1M true > /dev/null; cat; }}"
    assert run("sh", "-c", command).stdout == "line\n"


def test_options_and_ranges_of_sim():
    table = ROOT / "tests" / "data" / "tables" / "table.csv"
    result = memtide("sweep", "-m", "50%", "--log", table, "--column", "lbn")
    assert ["50%", "lru", "3"] in [line.split()[:3] for line in result.stdout.splitlines()]
    assert result.stderr.count("column 2 (lbn) holds pages") == 1
    Path("trace").write_text("at,size,op\n0,32768,W\n0,4096,R\n4096,4096,X\n")
    rows = sweep("--log", "trace", "--column", "at", "--length", "size", "--page-size", "4K", "--where",
                 "op=W", "-p", "lru..lru", "-m", "25%..100%,3p..5p:2p")["rows"]
    assert [(row["setting"], row["faults"], row["writebacks"]) for row in rows] == [
        ("25%", 8, 6), ("50%", 8, 4), ("100%", 8, 0), ("3p", 8, 5), ("5p", 8, 3)]


def test_a_schedule_that_never_changes_is_warned_of():
    assert "first step" in memtide("sweep", "-p", "fifo", "-s", "square:1M,2M,1h", "true").stderr


def test_changing_output_needs_leave():
    arguments = [*ONE_POLICY, "1M", "--", "date", "+%N"]
    assert "--ignore-output" in refused("sweep", *arguments)
    assert sweep("--ignore-output", *arguments)["output_checked"] is False


def test_progress_shows_only_on_a_terminal():
    terminal, its_end = pty.openpty()
    assert memtide("sweep", *ONE_POLICY, "1M,2M", "true").stderr == ""
    memtide("sweep", *ONE_POLICY, "1M,2M", "true", stderr=its_end)
    os.close(its_end)
    with open(terminal, "rb", buffering=0) as shown:
        wait_until(lambda text=[]: text.append(shown.read(4096)) or b"] 1 of 2" in b"".join(text))


@pytest.mark.parametrize("arguments, complaint", [
    ("", "give a command"), ("-p lur true", "lur"), ("-p lfd true", "record a log"), ("-m 5x% true", "'5x%'"),
    ("-s sine:1M,2M true", "two sizes"), ("-r 0 true", "--repeat"), ("-r 99999999 true", "100000 cells"),
    ("--print-cells true", "--dir"), ("--log kept true", "--log contradicts"), ("--log missing", "missing"),
    ("--csv --json true", "--csv and --json"), ("--merge .", "holds no sweep"), ("no-such", "no-such"),
    ("--html no/page.html true", "--html"), ("--html kept --log kept", "an input"),
    ("--store odd true", "odd"), ("--html kept -p lur true", "lur"), ("--log kept -m 100", "1000p"),
    ("--column 1 true", "--log"), ("--log kept --page-size 0", "--page-size"), ("-m 2M..1M true", "range"),
])
def test_bad_input_loses_nothing(arguments, complaint):
    Path("kept").write_text("a b\n")
    assert complaint in refused("sweep", *arguments.split())
    assert os.listdir() == ["kept"] and Path("kept").read_text() == "a b\n"
