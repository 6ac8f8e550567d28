"""The simulator against real runs: a replay repeats the run, and a lackey trace gives true LRU."""
import json
import shutil
from collections import OrderedDict

import pytest
from support import BUILD, PAGE, memtide, paged, refused, run

LIVE_POLICIES = ["lru", "fifo", "clock", "fwf", "rand", "mark", "lfu", "lfru", "arc", "sieve", "s3fifo"]
KERNELS = BUILD / "tests/sim/kernels"


def sim(*arguments, **options):
    result = memtide("sim", "--json", *arguments, **options)
    assert result.stderr == ""
    return json.loads(result.stdout)


def record_mixed(folder, *options):
    log, control = folder / "run.log", folder / "capacity"
    _, totals = paged(folder, ["--capacity", "160p", "--control", control, "--log", log, "--store", "ram",
                               *options], BUILD / "tests/sim/mixed", control)
    assert totals["refaults"] > 200 and totals["processes"] == 2
    assert totals["min_capacity_bytes"] < totals["max_capacity_bytes"]
    return log, totals


def record_kernel(folder, *options):
    log = folder / "run.log"
    _, totals = paged(folder, ["--log", log, "--store", "ram", *options], KERNELS, "histogram", 128)
    assert totals["refaults"] > 100
    return log, totals


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    return record_mixed(tmp_path_factory.mktemp("tree"))


@pytest.mark.parametrize("options", [*(["--policy", name, "--seed", "77"] for name in LIVE_POLICIES),
                                     ["--readahead"], ["--per-process"], ["--evict", "copy"]], ids=" ".join)
def test_a_replay_takes_the_faults_of_the_run(tmp_path, options):
    log, totals = record_mixed(tmp_path, *options)
    [row] = sim(log)
    assert row["policy"] == (options[1] if options[0] == "--policy" else "lru")
    assert (row["faults"], row["refaults"]) == (totals["faults"], totals["refaults"])
    assert row["requests"] == totals["faults"] + totals["soft_faults"]
    assert row["accuracy"] == "exact"


def test_other_policies_are_estimates_and_lfd_bounds_them(tree):
    rows = {row["policy"]: row for row in sim(tree[0], "--policy", "all")}
    assert list(rows) == [*LIVE_POLICIES, "lfd"]
    assert {name: row["accuracy"] for name, row in rows.items() if row["accuracy"] != "estimate"} == {
        "lru": "exact", "lfd": "bound"}
    assert all(rows[name]["ratio_to_lfd"] > 1 for name in LIVE_POLICIES)


def test_a_tree_shares_one_capacity_unless_told_otherwise(tree):
    log, totals = tree
    shared, roomy = sim(log, "--capacity", "250p,max")
    [apart] = sim(log, "--capacity", "250p", "--per-process")
    assert shared["faults"] > apart["faults"] > roomy["faults"] >= totals["first_touches"]
    assert shared["accuracy"] == apart["accuracy"] == "estimate"


def test_the_curve_of_a_tree_agrees_with_lru(tree):
    curve, replays = (sim(tree[0], "--capacity", "1p..1024p", *more) for more in (["--curve"], []))
    assert curve == replays and curve[0]["below_window"] and not curve[-1]["below_window"]


def test_the_online_rule_is_within_twice_the_optimum_on_a_tree(tree):
    recorded, online = sim(tree[0], "--rent", "300r")
    assert recorded["capacity_source"] == "trace" and recorded["ratio_to_optimum"] > 1
    assert online["capacity_source"] == "rent" and 1 < online["ratio_to_optimum"] <= 2


def test_only_the_recorded_capacity_and_seed_are_exact(tmp_path):
    log, totals = record_kernel(tmp_path, "--capacity", "48p", "--policy", "rand", "--seed", "5")
    same, larger = sim(log, "--capacity", "48p,64p")
    assert (same["faults"], same["accuracy"]) == (totals["faults"], "exact")
    assert larger["accuracy"] == sim(log, "--seed", "6")[0]["accuracy"] == "estimate"


def test_a_schedule_in_faults_means_the_same_live_and_simulated(tmp_path):
    schedule = "square:40p,80p,100f"
    log, totals = record_kernel(tmp_path, "--schedule", schedule)
    assert sim(log, "--schedule", schedule)[0]["faults"] == totals["faults"]


def test_a_schedule_in_time_follows_the_log(tree):
    [row] = sim(tree[0], "--schedule", "square:100p,300p,2ms")
    assert 100 < row["mean_capacity_pages"] < 300


def test_a_log_may_be_packed_and_piped(tree):
    packed = run("zstd", "-c", tree[0], text=False).stdout
    result = memtide("sim", "-", "--json", input=packed, text=False)
    assert json.loads(result.stdout)[0]["faults"] == tree[1]["faults"]


def test_a_cut_or_damaged_log_is_replayed_only_on_request(tree, tmp_path):
    whole, broken = tree[0].read_bytes(), tmp_path / "broken.log"
    for content, cause in [(whole[:-3], "cut short"), (whole[:-3] + bytes([whole[-3] ^ 1, 0, 0]), "damaged")]:
        broken.write_bytes(content)
        assert cause in refused("sim", broken) and "--partial" in refused("sim", broken)
        result = memtide("sim", broken, "--partial", "--json")
        assert json.loads(result.stdout)[0]["faults"] <= tree[1]["faults"] and "incomplete" in result.stderr


def plain_lru_faults(trace, first, end, capacity):
    resident, faults = OrderedDict(), 0
    for line in trace.read_text().splitlines():
        if line[0] == " " and first <= (address := int(line[3:].split(",")[0], 16)) < end:
            faults += resident.pop(address // PAGE, True)
            resident[address // PAGE] = False
            if len(resident) > capacity:
                resident.popitem(last=False)
    return faults


@pytest.mark.skipif(not shutil.which("valgrind"), reason="valgrind is not installed")
def test_lackey_gives_true_lru_and_a_small_window_comes_near_it(tmp_path):
    trace = tmp_path / "lackey.txt"
    addresses = run("valgrind", "--tool=lackey", "--trace-mem=yes", f"--log-file={trace}",
                    KERNELS, "histogram", 128).stdout.strip()
    truth = plain_lru_faults(trace, *(int(part, 16) for part in addresses.split("-")), 64)
    assert sim(trace, "--addresses", addresses, "--capacity", "64p")[0]["faults"] == truth
    near, far = (record_kernel(tmp_path, "--capacity", "64p", "--window", window)[1]["faults"]
                 for window in ("25%", "100%"))
    assert abs(near - truth) < 0.1 * truth < far - truth
