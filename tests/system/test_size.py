"""`memtide size` against live runs."""
import json
import signal

import pytest
from support import BUILD, MEMTIDE, PAGE, memtide, paged, refused, run, started

RECORDS = BUILD / "tests/sim/records"


def size(folder, *command, options=("--quiet",), **more):
    result = memtide("size", "--stats", folder / "size.json", *options, "--", *command, **more)
    return result, json.loads((folder / "size.json").read_text())


def point_at(estimate, share):
    return min(estimate["curve"],
               key=lambda point: abs(point["capacity_bytes"] - share * estimate["peak_paged_bytes"]))


@pytest.mark.parametrize("pages, shares", [(3000, (0.25, 0.5, 0.75)), (20000, (0.5,))])
def test_the_curve_is_that_of_live_runs(tmp_path, pages, shares):
    command = [RECORDS, pages, 8000]
    result, estimate = size(tmp_path, *command)
    assert (result.stdout, result.stderr) == (run(*command).stdout, "")
    assert len(estimate["curve"]) >= 20 and pages / estimate["sampled_one_in"] < 2048
    for share in shares:
        point = point_at(estimate, share)
        _, totals = paged(tmp_path, ["--capacity", point["capacity_bytes"]], *command)
        assert totals["refaults"] > 1000
        assert point["faults"] == pytest.approx(totals["faults"], rel=0.15)
        assert point["faults_low"] <= totals["faults"] <= point["faults_high"]
        assert estimate["peak_paged_bytes"] == pytest.approx(totals["peak_paged_bytes"], rel=0.01)
    assert (estimate["curve"][-1]["refaults"], estimate["curve"][-1]["slowdown"]) == (0, 1)


def test_a_given_cost_sets_the_slowdown_and_the_advice(tmp_path):
    result, estimate = size(tmp_path, RECORDS, 3000, 8000,
                            options=["--fault-delay", "1ms", "--html", tmp_path / "size.html"])
    for point in estimate["curve"]:
        stall_seconds = point["refaults"] * 0.001
        assert point["slowdown"] == pytest.approx(1 + stall_seconds / estimate["ample_seconds"], 0.001)
    for threshold in estimate["thresholds"]:
        last_over = max(i for i, point in enumerate(estimate["curve"])
                        if point["slowdown"] > threshold["slowdown"])
        assert threshold["capacity_bytes"] == estimate["curve"][last_over + 1]["capacity_bytes"]
        assert threshold["refaults_only_bytes"] == threshold["capacity_bytes"]
    for words in "peak", "working set", "10% slower below", "100% slower below", "next: memtide run":
        assert words in result.stderr
    assert str(estimate["peak_paged_bytes"]) in (tmp_path / "size.html").read_text()


def test_it_covers_the_tree_and_ignores_a_bound_in_the_environment(tmp_path):
    _, estimate = size(tmp_path, "sh", "-c", f"{RECORDS} 2000 10; {RECORDS} 3000 10; exit 3", status=3,
                       env={"MEMTIDE_CAPACITY": "1M", "MEMTIDE_TRACE": "t", "TMPDIR": str(tmp_path)},
                       cwd=tmp_path)
    assert estimate["processes"] == 3 and 5000 < estimate["first_touches"] < 5300
    assert 3000 < estimate["peak_paged_bytes"] / PAGE < 3200
    assert [path.name for path in tmp_path.iterdir()] == ["size.json"]


def test_a_tiny_program_has_a_level_curve(tmp_path):
    result, estimate = size(tmp_path, "cat", input="text\n")
    assert result.stdout == "text\n" and len(estimate["curve"]) >= 20
    assert {point["faults"] for point in estimate["curve"]} == {estimate["first_touches"]}


def test_a_signal_ends_the_program_and_leaves_the_answer(tmp_path):
    stats = tmp_path / "size.json"
    with started(MEMTIDE, "size", "--stats", stats, "sh", "-c", f"{RECORDS} 2000 10; read line") as process:
        process.stdout.readline()
        process.send_signal(signal.SIGTERM)
        assert process.wait(60) == -signal.SIGTERM
    assert json.loads(stats.read_text())["peak_paged_bytes"] > 2000 * PAGE


def test_bad_input_runs_and_loses_nothing(tmp_path):
    (tmp_path / "input").write_text("kept")
    assert "no command" in refused("size")
    assert "--fault-delay" in refused("size", "--fault-delay", "80", "true")
    assert "cannot write" in refused("size", "--stats", "missing/x", "touch", "ran", cwd=tmp_path)
    assert "part of the command" in refused("size", "--stats", "input", "cat", "input", cwd=tmp_path)
    assert "TMPDIR" in refused("size", "true", env={"TMPDIR": str(tmp_path / "missing")})
    missing = memtide("size", "--stats", "new", "./missing", status=127, cwd=tmp_path)
    assert len(missing.stderr.splitlines()) == 1
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"input": "kept"}
