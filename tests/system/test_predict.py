"""Predictions against live runs: `run --trace`, `sim --live`, `sweep --live`, and what a report may rank."""
import json
from itertools import permutations

import pytest
from support import BUILD, MEMTIDE, MIB, PAGE, memtide, paged, refused, run

PROGRAM = [BUILD / "tests/sim/records", 2000, 4000]
POLICIES = ["lru", "fifo", "clock", "arc", "s3fifo", "sieve", "lfu", "rand"]
HALF = ["--capacity", "1000p"]


def sim(*arguments, **options):
    return json.loads(memtide("sim", "--json", "--quiet", *arguments, **options).stdout)


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    path = tmp_path_factory.mktemp("trace") / "run.trace"
    _, totals = paged(path.parent, ["--trace", path], *PROGRAM)
    assert totals["refaults"] == 0 and totals["soft_faults"] > totals["faults"]
    assert path.stat().st_size < 8 * (totals["soft_faults"] + totals["faults"])
    return path


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    return {policy: paged(folder, [*HALF, "--policy", policy], *PROGRAM)[1] for policy in POLICIES}


@pytest.mark.parametrize("policy", POLICIES)
def test_one_trace_predicts_each_policy(trace, live, policy):
    [row] = sim(trace, "--live", *HALF, "--policy", policy)
    assert live[policy]["refaults"] > 1000
    assert row["faults_low"] <= live[policy]["faults"] <= row["faults_high"]
    assert row["faults_low"] <= row["faults"] <= row["faults_high"] and row["accuracy"] == "estimate"
    if policy in POLICIES[:5]:
        assert row["faults"] == pytest.approx(live[policy]["faults"], rel=0.03)
        assert row["faults_high"] < 1.1 * row["faults_low"]
        assert row["soft_faults"] == pytest.approx(live[policy]["soft_faults"], rel=0.1)


@pytest.mark.parametrize("options", [["--schedule", "square:500p,1500p,1000f"], [*HALF, "--window", "100%"],
                                     [*HALF, "--policy", BUILD / "examples/mru.so"]],
                         ids=["wave", "window", "plug-in"])
def test_schedules_windows_and_plug_ins_are_predicted(tmp_path, trace, options):
    [row] = sim(trace, "--live", *options)
    assert row["faults_low"] <= paged(tmp_path, options, *PROGRAM)[1]["faults"] <= row["faults_high"]


def test_a_row_does_not_depend_on_the_others(trace):
    rows = sim(trace, "--live", *HALF, "--policy", "all")
    assert sim(trace, "--live", *HALF, "--policy", "arc")[0].items() <= next(
        row for row in rows if row["policy"] == "arc").items()
    assert all(row["faults"] >= row["lfd_faults"] for row in rows)


def test_below_its_window_a_trace_gives_no_upper_bound(trace):
    [row] = sim(trace, "--live", "--capacity", "64p")
    assert row["below_window"] and row["faults_high"] is None and row["faults_low"] == row["first_touches"]


def test_a_whole_trace_needs_no_range():
    """A live `lru` evicts page 0 if its second touch is inside the window, and true LRU does not."""
    text = " ".join(map(str, [*range(40), 0, 40, 0]))
    assert sim("-", "-m", "40p", input=text)[0]["faults"] == 41
    for window, faults in ("100%", 42), ("8p", 41):
        [row] = sim("-", "-m", "40p", "--live", "--window", window, input=text)
        assert row["faults_low"] == row["faults"] == row["faults_high"] == faults
        assert row["accuracy"] == "exact"


@pytest.mark.parametrize("policy", ["lru", "clock", "fifo"])
def test_an_ordinary_log_ranks_only_what_the_live_runs_bear_out(tmp_path, live, policy):
    log = tmp_path / "run.log"
    _, totals = paged(tmp_path, [*HALF, "--policy", policy, "--log", log], *PROGRAM)
    [own] = sim(log, "--live")
    assert (own["faults_low"], own["faults_high"], own["accuracy"]) == (*[totals["faults"]] * 2, "exact")
    replay = json.loads(memtide("report", log, "--json", "--full").stdout)["replay"]
    assert min(row["faults_low"] for row in replay["policies"]) >= replay["lfd_faults"]
    rows = [row for row in replay["policies"] if row["policy"] in live]
    for row in rows:
        assert row["faults_low"] <= live[row["policy"]]["faults"] <= row["faults_high"]
    screen = run("prlimit", f"--data={512 * MIB}", MEMTIDE, "report", log).stdout
    for better, worse in permutations(rows, 2):
        if policy == better["policy"]:
            is_named = any("more faults" in line and worse["policy"] in line.replace(",", "").split()
                           for line in screen.splitlines())
            assert is_named == (better["faults_high"] < worse["faults_low"])
    assert "memtide run --trace" in screen
    assert "rank no policies" in memtide("sim", log, "--policy", "lru,arc").stdout


def test_a_trace_names_a_clear_winner(trace):
    assert "the fewest faults go to lru." in memtide("sim", trace, "--live", *HALF, "-p", "fwf,lru").stdout
    assert "the ranges meet" in memtide("sim", trace, "--live", *HALF, "-p", "lfru,lru").stdout


def test_a_sweep_predicts_its_grid_from_one_run(tmp_path, live):
    count = tmp_path / "count"
    command = ["sh", "-c", f'echo >> {count}; exec "$@"', "sh", *PROGRAM]
    summary = json.loads(memtide("sweep", "--live", "--json", "-p", "lru,fifo", "-m", "1000p,75%", "--",
                                 *command).stdout)
    assert len(count.read_text()) == 2 and len(summary["rows"]) == 4 and summary["native_seconds"] > 0
    for row in summary["rows"][:2]:
        assert row["faults_low"] <= live[row["policy"]]["faults"] <= row["faults_high"]
        assert row["faults_high"] < 1.2 * row["faults_low"]


def test_a_sweep_of_a_trace_equals_sim(trace):
    options = ["--live", "--window", "50%", "-p", "arc", *HALF, "--json"]
    [row] = json.loads(memtide("sweep", "--log", trace, *options).stdout)["rows"]
    [expected] = sim(trace, *options)
    assert all(row[key] == expected[key] for key in ("faults", "faults_low", "faults_high"))


def test_a_live_sweep_gives_slowdowns():
    summary = json.loads(memtide("sweep", "--json", "-p", "fifo", *HALF, "--", *PROGRAM).stdout)
    [row] = summary["rows"]
    assert row["slowdown"] == pytest.approx(row["wall_seconds"] / summary["native_seconds"])


@pytest.mark.parametrize("policy", ["lru", "sieve"])
def test_a_program_that_fits_is_left_alone(tmp_path, live, policy):
    options = ["--policy", policy, "--capacity", live[policy]["peak_paged_bytes"] // PAGE * 11 // 10 * PAGE]
    assert paged(tmp_path, options, *PROGRAM)[1]["soft_faults"] == 0
    assert paged(tmp_path, [*options, "--window", "75%"], *PROGRAM)[1]["soft_faults"] > 100


def test_the_automatic_window_costs_few_faults_and_repeats(tmp_path, live):
    assert live["lru"]["faults"] <= 1.03 * paged(tmp_path, [*HALF, "--window", "75%"], *PROGRAM)[1]["faults"]
    again = paged(tmp_path, [*HALF, "--window", "auto"], *PROGRAM)[1]
    assert (again["faults"], again["soft_faults"]) == (live["lru"]["faults"], live["lru"]["soft_faults"])


def test_a_report_draws_no_curve_from_hits_that_were_not_seen(tmp_path):
    log = tmp_path / "run.log"
    _, totals = paged(tmp_path, ["--capacity", "2400p", "--log", log], *PROGRAM)
    replay = json.loads(memtide("report", log, "--json", "--full").stdout)["replay"]
    assert [point["capacity_bytes"] for point in replay["curve"]] == [totals["peak_resident_bytes"]]
    assert "memtide size" in memtide("report", log).stdout
    assert sim(log, *HALF)[0]["below_window"]


@pytest.mark.parametrize("arguments, words", [
    (["run", "--trace", "a", "--log", "b", "true"], "contradicts --log"),
    (["run", "--trace", "a", "--window", "8M", "true"], "contradicts --window"),
    (["run", "--trace", "a", "--readahead", "true"], "contradicts --readahead"),
    (["run", "--trace", "missing/a", "true"], "--trace: cannot write"),
    (["sim", "a", "--window", "8M"], "add --live"),
    (["sim", "a", "--live", "--window", "wide"], "--window: "),
    (["sim", "a", "--live", "--curve"], "--curve"),
    (["sweep", "--live", "--readahead", "true"], "cannot predict"),
])
def test_contradictions_are_refused(tmp_path, arguments, words):
    assert words in refused(*arguments, cwd=tmp_path)
    assert not list(tmp_path.iterdir())
