"""The arithmetic of `make study`, on counts made up so that the answers are known."""
import sys

import pytest

from support import BUILD, ROOT

sys.path.insert(0, str(ROOT))
from bench.study import analyse, measure, tables  # noqa: E402
from bench.study.lab import Lab  # noqa: E402


def column(role, held, gained, **faults):
    return {"name": role, "role": role, "held": held, "gained_pages": gained, "faults": {"lfd": 50, **faults}}


PROGRAM = {"name": "made up", "columns": [
    column("constant", [(100, 10)], 0, a=1600, b=1000), column("constant", [(300, 10)], 0, a=100, b=1000),
    column("square", [(100, 5), (300, 5)], 200, a=950, b=1000),
    column("held out", [(100, 9), (300, 1)], 400, a=1650, b=1000),
    column("held out", [(100, 5), (300, 5)], 600, a=1150, b=1000)]}


def test_models():
    last = PROGRAM["columns"][-1]
    assert [model(PROGRAM, "a", last) for model in analyse.MODELS.values()] == pytest.approx([400, 850, 1150])


def test_a_change_of_winner_is_seen():
    same, changed = analyse.predict(PROGRAM, analyse.at_mean_capacity, analyse.columns(PROGRAM, "held out"))
    assert (same.regret(), same.reversed_share()) == (0, 0)
    assert (changed.regret(), changed.reversed_share()) == (pytest.approx(0.15), 1)


def test_occupancy_of_a_pattern(tmp_path):
    assert measure.occupancy(Lab(BUILD, tmp_path), "square:10p,1M,100r", 230) == (
        [(10, 130), (256, 100)], 2 * 246)


def test_a_policy_is_beaten_only_by_a_range_below_its_own():
    ranges = {"ranges": {"lfd": (1, 1), "a": (10, 20), "b": (20, 30), "c": (21, None)}}
    assert [analyse.is_surely_beaten(ranges, policy) for policy in "abc"] == [False, False, True]


def test_only_the_measured_parts_of_a_page_change():
    page = "<!-- study: a -->\nold\n<!-- end -->\ntext\n<!-- study: b -->\nkept\n<!-- end -->\n"
    assert tables.fill(page, {"a": "new"}) == page.replace("old", "new")
