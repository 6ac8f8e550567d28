"""memtide sim on traces: its policies, capacities, schedules, rental and output."""
import csv
import io
import json
import os
import pty
import random
import select

import pytest
from support import BUILD, MEMTIDE, MIB, memtide, refused, run, started

MRU = BUILD / "examples/mru.so"
PLUGINS = BUILD / "tests/data/policy"
LOOP = "a b c d " * 5


def sim(trace, *arguments):
    return json.loads(memtide("sim", "-", "--json", *arguments, input=trace).stdout)


def column(key, trace, *arguments):
    return [row[key] for row in sim(trace, *arguments)]


def skewed(requests, pages, seed=1):
    draw = random.Random(seed)
    return "".join(f"{int(pages * draw.random() ** 3)}\n" for _ in range(requests))


def test_theorem_one_gives_the_known_values():
    trace = "+^6 1 2 3^50 4^50 5^50 6^50 1 2 3 4 5 6 - 6 5 4 3 2 1 " + "2 1 " * 49
    rows = sim(trace, "--policy", "lfru,lfu,lru,fifo,clock,fwf,lfd")
    assert [row["faults"] for row in rows] == [105, 105, 7, 8, 8, 13, 7]
    assert rows[0]["ratio_to_lfd"] == 15 and "capacity_pages" not in rows[0]


def test_each_pair_has_a_row():
    rows = sim(LOOP, "--policy", "lru,lfd", "--capacity", "3p,16K")
    assert [(row["policy"], row["capacity_pages"], row["requests"], row["faults"]) for row in rows] == [
        ("lru", 3, 20, 20), ("lfd", 3, 20, 9), ("lru", 4, 20, 4), ("lfd", 4, 20, 4)]
    assert (rows[1]["first_touches"], rows[1]["refaults"], rows[1]["miss_ratio"]) == (4, 5, 0.45)


def test_a_capacity_replaces_those_of_the_trace():
    assert column("faults", "+ a b - + a b") == [4]
    assert column("faults", "+ a b - + a b", "--capacity", "2p") == [2]


@pytest.mark.parametrize("text, pages", [
    ("1p..8p", [1, 2, 4, 8]), ("3p..10p", [3, 6, 10]), ("4p..10p:3p", [4, 7, 10]), ("2p..2p", [2]),
    ("10p..1000p:x10", [10, 100, 1000]), ("1M, 256p,max", [256, None])])
def test_ranges_of_capacities(text, pages):
    assert column("capacity_pages", "a", "--capacity", text) == pages


def test_ranges_of_policies():
    assert column("policy", "+ a", "--policy", "fifo..fwf,LRU,clock") == ["fifo", "clock", "fwf", "lru"]


def test_augment_gives_lfd_less_memory():
    trace = skewed(2000, 40)
    lru, lfd = sim(trace, "--capacity", "11p", "--augment", "1/2")
    assert [lfd["faults"]] == column("faults", trace, "--capacity", "5p", "--policy", "lfd")
    assert lru["ratio_to_lfd"] == pytest.approx(lru["faults"] / lfd["faults"])
    assert column("faults", "+^4 a b a b -^2 a b a b", "--augment", "2/4") == [2, 5]


def test_the_curve_has_every_change_of_lru():
    trace = skewed(3000, 60)
    every = column("faults", trace, "--capacity", "1p..60p:1p")
    changes = {pages: faults for pages, faults in enumerate(every, 1) if faults not in every[:pages - 1]}
    assert {row["capacity_pages"]: row["faults"] for row in sim(trace, "--curve")} == changes


def test_the_seed_decides_randomised_policies():
    trace = skewed(3000, 60)
    one, again, other = (column("faults", trace, "-m", "20p", "-p", "rand,mark", "--seed", seed)
                         for seed in (3, 3, 4))
    assert one == again != other


def test_streamed_held_and_threaded_runs_agree():
    trace = skewed(20000, 3000) * 30
    common = ["--schedule", "sine:50p,900p,7001r", "--policy"]
    streamed = column("faults", trace, *common, "lru,arc", "--jobs", 3)
    assert streamed == column("faults", trace, *common, "lru,arc", "--jobs", 1)
    assert streamed == column("faults", trace, *common, "lru,arc,lfd")[:2]


def test_streaming_takes_no_memory_for_requests():
    limited = f"ulimit -v {64 * MIB // 1024}; exec \"$@\""
    result = run("sh", "-c", limited, "sh", MEMTIDE, "sim", "-", "--json", "-j1", input="+ a b^20000000")
    assert json.loads(result.stdout)[0]["requests"] == 20000001


def test_a_schedule_in_requests_equals_the_notation(tmp_path):
    (tmp_path / "steps").write_text("0r 4p\n6r 2p\n10r 4p\n")
    spelled = "+^4 a b c d a b -^2 c d a b +^2 c d a b c d a b c d"
    [row] = sim(LOOP, "--schedule", tmp_path / "steps")
    assert [row["faults"]] == column("faults", spelled) == [10]
    assert row["mean_capacity_pages"] == 3.6


def test_under_a_schedule_in_faults_lfd_gets_each_policys_capacities(tmp_path):
    (tmp_path / "steps").write_text("0f 3p\n6f 1p\n")
    lru, lfd = sim(LOOP, "--schedule", tmp_path / "steps", "--policy", "lru,lfd")
    seen_by_lru = "+^3 a b c d a b -^2 c d" + " a b c d" * 3
    assert [lru["faults"], lru["lfd_faults"]] == column("faults", seen_by_lru, "--policy", "lru,lfd")
    assert lfd["faults"] == lfd["lfd_faults"] < lru["lfd_faults"]


def test_rental_prices_any_capacity_sequence():
    own, online = sim("+ a + b a - a c", "--rent", "fault=10,page=1")
    assert own["cost"] == 3 * 10 + (1 + 2 + 2 + 1 + 1)
    assert own["optimal_cost"] == 3 * 10 + (1 + 2 + 1 + 1 + 1)
    assert (online["capacity_source"], online["cost"]) == ("rent", 3 * 10 + (1 + 2 + 2 + 2 + 3))


def test_augmented_lfd_pays_for_its_own_capacity():
    assert column("cost", "+^4 a b a b", "--rent", "10,1", "--augment", "1/2")[:2] == [20 + 16, 20 + 8]


def test_the_online_rule_beats_every_constant_capacity_on_two_phases():
    trace = " ".join(map(str, [*range(100)] * 20 + [0, 1] * 2000))
    *constant, online = column("cost", trace, "--rent", "200r", "--capacity", "1p..100p:1p")
    assert online < min(constant)
    assert column("capacity_source", trace, "--rent", "200r") == ["rent"]
    assert column("cost", trace, "--rent", "200r", "--capacity", "max")[0] is None


def test_the_table_csv_and_json_agree():
    options = ["-", "--capacity", "3p", "--policy", "lru,lfd"]
    rows = list(csv.DictReader(io.StringIO(memtide("sim", *options, "--csv", input=LOOP).stdout)))
    assert [(row["policy"], row["faults"]) for row in rows] == [("lru", "20"), ("lfd", "9")]
    assert set(sim(LOOP, *options[1:])[0]) <= set(rows[0])
    table = memtide("sim", *options, "--quiet", input=LOOP).stdout.splitlines()
    assert table[1].split() == "lru 3p (12 KiB) 20 20 1.0000 2.222 exact".split() and len(table) == 3


def test_a_name_stays_text(tmp_path):
    name = '=1+"\x1b[2J'
    (tmp_path / name).write_text("0r 2p\n")
    outputs = [memtide("sim", "-", "--schedule", name, *style, input=LOOP, cwd=tmp_path).stdout
               for style in ([], ["--csv"], ["--json"])]
    assert "\x1b" not in outputs[0]
    assert next(csv.DictReader(io.StringIO(outputs[1])))["schedule"].startswith("'=1+\"")
    assert json.loads(outputs[2])[0]["schedule"] == name


def test_progress_shows_on_a_terminal():
    ours, theirs = pty.openpty()
    with started(MEMTIDE, "sim", "-", "--capacity", "1p", stderr=theirs) as process:
        while not select.select([ours], [], [], 0.05)[0]:
            process.stdin.write("1\n" * 200000)
            process.stdin.flush()
        assert b"million requests" in os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)


def test_plugins_run_beside_the_built_in_policies_and_may_print():
    result = memtide("sim", "-", "--json", "-m", "3p", "-p", f"lru,{MRU},{PLUGINS}/chatty.so", input=LOOP)
    assert [row["faults"] for row in json.loads(result.stdout)][:2] == [20, 9]
    assert result.stderr


@pytest.mark.parametrize("arguments, words", [
    ("-m 1000", "1000p"), ("-m 1,000p", "needs a unit"), ("-m 0p", "less than one page"),
    ("-m 2p,", "empty"), ("-m 8p..2p", "not a range"), ("-m 1p..max", "not a range"),
    ("-m 1p..1G:1p", "limit"), ("-m 1p..8p:x1", "factor"), ("-m 2p 4p", "one trace"),
    ("-m 2p -p lur", "unknown policy 'lur'"), ("-m 2p -p lfd..lru", "order"),
    ("-m 2p --augment 3/2", "H <= K"), ("-m 2p --augment 0.5", "H/K"), ("-m 2p --jobs 0", "--jobs"),
    ("-m 2p --seed x", "--seed"), ("-m 2p --rent cheap", "--rent"), ("-m 2p --format xml", "lackey"),
    ("-m 2p --json --csv", "--csv: contradicts --json"), ("--curve -p fifo", "--curve"),
    ("-m 2p --schedule jitter:4p,2r", "--capacity and --schedule"), ("-m 2p --data-only", "--data-only"),
    ("--schedule square:2p,4p,1s", "counts time"), ("--schedule square:0p,4p,2r", "capacity 0"),
    ("--schedule sqaure:2p,4p,2r", "sqaure"), ("--capacity", "needs a value"), ("--fast", "--fast")])
def test_bad_options_are_refused(arguments, words):
    assert words in refused("sim", "-", *arguments.split(), input=LOOP)
