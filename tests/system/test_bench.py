"""The benchmark harness computes and judges correctly. Nothing here depends on how fast anything is."""
import json
import sys

import pytest

from support import BUILD, ROOT, run

sys.path.insert(0, str(ROOT))
from bench import results  # noqa: E402
from bench.harness import Bench, Failure  # noqa: E402

OURS = results.Series("ours", "us", [30, 500, 20])
THEIRS = results.Series("theirs", "us", [90, 80, 100])


@pytest.mark.parametrize("target, value, met", [
    (results.times_as_fast(3), 3, True), (results.times_as_fast(3.1), 3, False),
    (results.ratio_at_most(0.34), 1 / 3, True), (results.ratio_at_most(0.33), 1 / 3, False),
    (results.ratio_at_least(0.33), 1 / 3, True), (results.ratio_at_least(0.34), 1 / 3, False),
    (results.more_by_at_most(-60), -60, True), (results.more_by_at_most(-61), -60, False),
    (results.at_most(30), 30, True), (results.at_most(29), 30, False), (None, 1 / 3, None),
])
def test_targets_judge_medians(target, value, met):
    row = results.Row("case", OURS, THEIRS, target)
    assert (row.value, row.met) == (value, met)


def test_a_missed_target_is_shown_as_missed():
    table = results.markdown_table([results.Row("a|b", OURS, THEIRS, results.times_as_fast(10))])
    assert table.splitlines()[2] == ("| a\\|b | 30.0 us (20.0 to 500) | theirs: 90.0 us (80.0 to 100) "
                                     "| 3.00x as fast | at least 10x as fast | **missed** |")


def test_variants_take_turns(tmp_path):
    order = []
    variants = {name: lambda name=name: order.append(name) for name in "abc"}
    Bench(BUILD, tmp_path).interleave(variants, rounds=3)
    assert "".join(order) == "abcbcacab"


def test_a_workload_that_fails_gives_no_figure(tmp_path):
    with pytest.raises(Failure, match="status 1"):
        Bench(BUILD, tmp_path).run("false")


def harness(*arguments, **options):
    return run(sys.executable, "-B", "-m", "bench", *arguments, cwd=ROOT, **options)


def test_a_case_is_written_as_markdown_and_json(tmp_path):
    printed = harness("--build", BUILD, "--quick", "--output", tmp_path / "out", "start").stdout
    written = json.loads((tmp_path / "out.json").read_text())
    [case] = written["cases"]
    assert [row["label"] for row in case["rows"]] == ["start-up", "each `fork`", "each `exec`"]
    assert printed == (tmp_path / "out.md").read_text() and written["machine"]["kernel"] in printed


def test_a_failed_case_fails_the_run(tmp_path):
    result = harness("--build", tmp_path, "--quick", "--output", tmp_path / "out", "start", status=1)
    assert "`start` failed" in result.stdout
    assert "choose from" in harness("nonesuch", status=2).stderr
