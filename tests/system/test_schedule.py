"""Patterns, schedule files and CSV replay: what they come to, and a live run under them."""
import csv
import io
import math

import pytest

from support import BUILD, MIB, PAGE, memtide, paged, refused

PHASES = BUILD / "bench" / "phases"


def steps(spec, *options):
    return memtide("schedule", spec, *options).stdout.replace("\n", ";")[:-1]


def sizes(spec, *options):
    words = [step.split()[1] for step in steps(spec, *options).split(";")]
    return [int(word[:-1]) * {"p": 1, "M": 256}[word[-1]] for word in words if word != "repeat"]


def saved(folder, content, name="plan"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def logged(log, *kinds):
    return [row for row in csv.DictReader(io.StringIO(memtide("report", "--csv", log).stdout))
            if row["kind"] in kinds]


@pytest.mark.parametrize("spec, expected", {
    "square:16M,64M,2s": "0ms 16M;1000ms 64M;2000ms repeat",
    "square:max, 16 MiB, 100f, duty=25%": "0f max;25f 16M;100f repeat",
    "spike:64M,16M,1s": "0ms 64M;900ms 16M;1000ms repeat",
    "jitter:100p,2r": "0r 100p;1r 99p;2r repeat",
    "sawtooth:10p,40p,4f": "0f 10p;1f 20p;2f 30p;3f 40p;4f repeat",
    "triangle:50p,10p,4f": "0f 50p;1f 30p;2f 10p;3f 30p;4f repeat",
    "ramp:50p,10p,4f": "0f 50p;1f 40p;2f 30p;3f 20p;4f 10p",
}.items())
def test_pattern(spec, expected):
    assert steps(spec) == expected


def test_sine():
    expected = [round(2000 - 1000 * math.cos(step * math.pi / 8)) for step in range(16)]
    assert sizes("sine:1000p,3000p,80ms") == expected


def test_walk_follows_its_seed_and_keeps_its_bounds():
    spec = "walk:100p,200p,10f,stride=10p"
    walk = sizes(spec)
    assert (walk[0], min(walk), max(walk)) == (150, 100, 200)
    assert {abs(a - b) for a, b in zip(walk, walk[1:])} == {10}
    assert walk == sizes(spec, "--seed", 1) != sizes(spec, "--seed", 2)


@pytest.mark.parametrize("content", [
    "0 64M\n200ms 16M\n1.5 1G\n2s repeat\n",
    "\ufeff# plan\r\n0s\t64M # first\r\n\r\n200 ms\u00a016 MiB\r\n1.5s 1G\r\nrepeat 2s",
    "0 64M\n200ms 16M\n1.5 1G\n2s repeat\n".encode("utf-16"),
    'when,size\n"0","64M"\n0.2,16M,,\n1.5,1073741824\n2,repeat\n',
    "0;64M\r0,2;16M\r1,5;1G\r2;repeat\r",
])
def test_file_as_people_save_it(tmp_path, content):
    assert steps(saved(tmp_path, content)) == "0ms 64M;200ms 16M;1500ms 1G;2000ms repeat"


def test_bare_repeat_holds_the_last_size_like_the_one_before(tmp_path):
    assert steps(saved(tmp_path, "0 1M\n500f 2M\nrepeat\n")) == "0f 1M;500f 2M;1000f repeat"


@pytest.mark.parametrize("content, complaint", [
    ("", "is empty"), ("# nothing\n", "is empty"),
    ("0 1M\n2s 2M\n1s 3M\n", "line 3: '1s' is out of order"),
    ("1s 2M\n1s 3M\n", "line 2: '1s' is out of order"),
    ("0 1M\n\n1s 16X\n", "line 3: '16X' is not a size"),
    ("0 1M\n1x 2M\n", "line 2: '1x' is not a time"),
    ("1M\n", "line 1: '1M' is not WHEN SIZE"),
    ("1s 1M\n5000f 2M\n", "line 2: '5000f' counts faults"),
    ("5000r 2M\n", "line 1: '5000r' counts requests"),
    ("repeat\n", "line 1: there is nothing to repeat"),
    ("0 1M\n1s repeat\n2s 1M\n", "line 3"),
    ("#REF!,1M\n1,2M\n", "line 1"),
])
def test_bad_file_is_refused_before_the_program_starts(tmp_path, content, complaint):
    plan = saved(tmp_path, content)
    assert complaint in refused("run", "--schedule", plan, "--", "touch", tmp_path / "ran")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("options, complaint", [
    ("--schedule sqare:1M,2M,1s", "sawtooth"), ("--schedule square:1M,2M", "two sizes and a period"),
    ("--schedule square", "two sizes and a period"), ("--schedule square:1M,2M,0", "too short"),
    ("--schedule sine:1M,max,1s", "max"), ("--schedule square:1M,2X,1s", "'2X'"),
    ("--schedule square:1M,2M,1s,duty=100%", "duty"), ("--schedule missing.txt", "No such file"),
    ("--schedule square:1M,2M,1s --rent 1s", "--schedule and --rent"),
    ("--schedule square:1M,2M,1s --target-stall 5%", "--schedule and --target-stall"),
    ("--rent 1s --target-stall 5%", "--rent and --target-stall"),
    ("--schedule square:1M,2M,1s --capacity 1M", "--capacity 1M contradicts --schedule"),
    ("--rent 5", "fault=2,page=1"), ("--rent 0,0", "--rent"), ("--rent fault=-1,page=1", "--rent"),
    ("--rent fault=1,fault=1", "--rent"), ("--rent nan,1", "--rent"), ("--target-stall 5", "5%"),
    ("--target-stall 0%", "--target-stall"),
])
def test_bad_options(options, complaint):
    assert complaint in refused("run", *options.split(), "--", "true")


@pytest.mark.parametrize("content", [
    "seconds,bytes\n0,1000\n10,3000\n30,2000\n",
    "0 1000\n10 3000\n30 2000\n",
    "ts,cpu,rss\n1700000000000,9,1e3\n1700000010000,8,3e3\n1700000020000,8,NaN\n1700000030000,7,2e3\n",
    'Export\n\nTime,"Mem, used"\n2024-03-31T00:59:50Z,"1,000"\n2024-03-31T03:00:00+02:00,"3,000"\n'
    '2024-03-31T01:00:20Z,"2,000"\n',
    "Zeit;Speicher\r\n29.02.2024 23:59:50;1.000,5\r\n01.03.2024 00:00:00;3.000,5\r\n"
    "01.03.2024 00:00:20;2.000,5\r\n".encode("utf-16"),
    "time\tname\tusage\n23:59:50\tweb\t512MiB / 2GiB\n00:00:00\tweb\t1.5GiB / 2GiB\n"
    "00:00:20\tweb\t1GiB / 2GiB\n",
    'date,time,note,mem\n3/13/2024,1:00:30 PM,"two\nlines",2\n3/13/2024,1:00:10 PM,,3\n'
    '3/13/2024,1:00:00 PM,,1\n',
    "# time (ms),memory\n0,1\n10000,3\n30000,2\n",
])
def test_record_as_monitors_write_it(tmp_path, content):
    assert steps(f"csv:{saved(tmp_path, content)},16M,64M") == "0ms 16M;10000ms 64M;30000ms 40M"


def test_record_options(tmp_path):
    path = saved(tmp_path, "t,used_mb,free_mb\n0,1,9\n1,2,7\n2,3,5\n")
    assert steps(f"csv:{path},column=free_mb") == "0ms 9M;1000ms 7M;2000ms 5M"
    assert steps(f"csv:{path},3M,1M,300f,column=2,repeat") == "0f 3M;100f 2M;200f 1M;300f repeat"
    assert "used_mb, free_mb" in refused("schedule", f"csv:{path},1M,2M")
    path = saved(tmp_path, "date,mem\n01/02/2024,1\n02/02/2024,2\n")
    assert steps(f"csv:{path},1M,2M,dates=dmy") == "0ms 1M;86400000ms 2M"


@pytest.mark.parametrize("content, complaint", [
    ("", "no rows"), ("t,mem\n0,1\n2,2\n1,3\n", "line 4: its time is out of order"),
    ("t,mem\n0,1\n1,lots\n2,3\n", "line 3: 'lots'"), ("t,mem\n#REF!,1\n1,2\n2,3\n", "line 2: '#REF!'"),
    ("t,mem\n,1\n1,2\n2,3\n", "line 2"), ("t;mem\n0;1.234\n1;987\n", "decimal=point"),
    ("date,mem\n01/02/2024,1\n02/02/2024,2\n", "dates=dmy"), ("mem\n1\n2\n", "give a length"),
    ("date,mem\n45352.5,1\n45352.51,2\n", "spreadsheet's days"), ('t,mem\n0,"1\n1,2\n', "never closed"),
])
def test_unclear_record_is_refused(tmp_path, content, complaint):
    assert complaint in refused("schedule", f"csv:{saved(tmp_path, content)},1M,2M")


@pytest.mark.parametrize("policy, spec", [("lru", "square:200p,600p,300f"), ("rand", "walk:100p,300p,50f")])
def test_schedule_in_faults_gives_one_total_in_ten_runs(tmp_path, policy, spec):
    totals = [paged(tmp_path, ["-p", policy, "--schedule", spec], PHASES, "700:1200")[1] for _ in range(10)]
    assert totals[0]["refaults"] > 100 and totals[0]["min_capacity_bytes"] < totals[0]["max_capacity_bytes"]
    assert len({each["faults"] for each in totals}) == 1


def test_change_comes_at_the_very_fault_and_sim_agrees(tmp_path):
    log, plan = tmp_path / "log", saved(tmp_path, "100f 300p\n400f 64p\n500f repeat\n")
    _, totals = paged(tmp_path, ["--policy", "fifo", "--schedule", plan, "--log", log], PHASES, "500:1500")
    faults, changes = 0, []
    for row in logged(log, "first_touch", "refault", "capacity"):
        faults += row["kind"] != "capacity"
        changes += [(faults, row["value"])] if row["kind"] == "capacity" and faults else []
    assert changes[:4] == [(100, "300"), (400, "64"), (600, "300"), (900, "64")]
    replay = memtide("sim", log, "--schedule", plan, "--csv").stdout
    assert int(next(csv.DictReader(io.StringIO(replay)))["faults"]) == totals["faults"]


@pytest.mark.alone
def test_schedule_in_time_moves_an_idle_program_and_is_never_early(tmp_path):
    log = tmp_path / "log"
    paged(tmp_path, ["--schedule", saved(tmp_path, "0 8M\n300ms 2M\n"), "--log", log], "sleep", 1)
    last = logged(log, "capacity")[-1]
    assert int(last["value"]) == 2 * MIB // PAGE and int(last["time_ns"]) >= 300_000_000


def test_schedule_below_the_floor_is_raised_with_one_warning(tmp_path):
    result, totals = paged(tmp_path, ["--schedule", "square:1p,1M,100f"], PHASES, "300:600")
    assert result.stderr.count("raised to the floor") == 1 and totals["min_capacity_bytes"] == 32 * PAGE
