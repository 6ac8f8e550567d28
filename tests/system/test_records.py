"""`csv:` schedules take the column, the unit, the clock and the series that a record means, or ask."""
import json

import pytest
from support import PAGE, ROOT, memtide, paged, refused

SAMPLES = ROOT / "tests" / "data" / "tables"
THREE = "0ms 16M;1000ms 64M;2000ms 40M"


def steps(spec):
    result = memtide("schedule", f"csv:{spec}", cwd=SAMPLES)
    assert len(result.stderr.splitlines()) == 1 and "the memory is column" in result.stderr
    return result.stdout.replace("\n", ";")[:-1]


def saved(folder, content):
    (folder / "record").write_text(content)
    return folder / "record"


@pytest.mark.parametrize("spec, expected", {
    "cpu-and-heap.csv,16M,64M": "0ms 64M;1000ms 16M;2000ms 40M",
    "limit-and-use.csv,16M,64M": "0ms 64M;1000ms 16M;2000ms 40M",
    "serial-dates.csv,tick=24h": "0ms 100M;43200000ms 200M;86400000ms 150M;172800000ms 120M",
    "compact-dates.csv,16M,64M": "0ms 16M;1000ms 40M;2000ms 64M",
    "minutes.csv,16M,64M": THREE,
    "unit-in-heading.csv": "0ms 512M;1000ms 256M",
    "two-hosts.csv,16M,64M,where=host=a": "0ms 16M;10000ms 64M",
    "free.txt,16M,64M,2s,where=kind=Mem,column=used": "0ms 16M;1000ms 64M",
    "sar.txt,16M,64M,column=kbmemused": "0ms 16M;1000ms 64M",
    "vmstat.txt,16M,64M,5s,column=free": "0ms 16M;1000ms 40M;2000ms 64M;3000ms 16M;4000ms 40M",
    "prometheus.json,16M,64M": "0ms 16M;15000ms 64M",
    "used, by pod.csv,16M,64M": "0ms 16M;1000ms 64M",
}.items())
def test_samples(spec, expected):
    assert steps(spec) == expected


@pytest.mark.parametrize("spec, words", {
    "serial-dates.csv": "tick=24h", "two-hosts.csv,16M,64M": "where=host=a",
    "free.txt,16M,64M": "where=kind=Mem:", "free.txt,16M,64M,5s,column=used": "where=kind=Mem:",
    "free.txt,where=1=Mem:,column=used,tick=1s": "unit=M", "real-sar.txt": "kbmemfree, kbavail, kbmemused",
    "two-hosts.csv,16M,64M,where=host=c": "check where=", "two-hosts.csv,colunm=mem": "no option of csv",
}.items())
def test_samples_with_two_readings(spec, words):
    assert words in refused("schedule", f"csv:{spec}", cwd=SAMPLES)


@pytest.mark.parametrize("spec, kib", {
    "real-sar.txt,column=kbmemused": [237516, 229220, 227128],
    "real-sadf.txt,column=kbmemused": [237516, 229220, 227128],
    "real-sar-h.txt,column=kbmemused": [231.9 * 1024, 223.8 * 1024, 221.8 * 1024],
    "real-pidstat.txt": [3912], "real-pidstat-h.txt": [3912],
    "real-vmstat-t.txt": [23104880], "real-vmstat-t.txt,column=cs,unit=K": [1078, 1569, 1597],
    "real-free.txt,where=kind=Mem,column=used,tick=1s": [525084, 528612, 520312],
}.items())
def test_output_of_real_monitors(spec, kib):
    assert steps(spec) == ";".join(f"{i}000ms {int(each * 1024) // PAGE}p".replace("0000ms", "0ms")
                                   for i, each in enumerate(kib))


def clocked(*times, heading="time"):
    return f"{heading},mem\n" + "".join(f"{time},{value}\n" for time, value in zip(times, (1, 3, 2)))


@pytest.mark.parametrize("content, options", [
    (clocked("20260228T235959Z", "20260301T000000Z", "20260301T000001Z"), ""),
    (clocked(105959, 110000, 110001), ""),
    (clocked("59:59.0", "00:00.0", "00:01.0"), ""),
    (clocked("05:59", "06:00", "06:01"), ",tick=1s"),
    (clocked("Sun Mar 29 01:59:59 CET 2026", "Sun Mar 29 03:00:00 CEST 2026",
             "Sun Mar 29 03:00:01 CEST 2026"), ""),
    (clocked(128166372000000000, 128166372010000000, 128166372020000000), ""),
    (clocked(0, 1000, 2000, heading="elapsedMs"), ""),
    (clocked(46094.25, 46095.25, 46096.25, heading="uptime_s"), ""),
    ("cpu_time,time,rss\n0.1,0,1\n0.5,1,3\n0.6,2,2\n", ""),
    ("start,elapsed,rss\n2026-03-01,0,1\n2026-03-01,1,3\n2026-03-01,2,2\n", ""),
    ("time,disk_used,net_bytes,threads,WorkingSet\n0,9,5,1,1\n1,8,6,2,3\n2,7,7,3,2\n", ""),
    ("time mem\n2026-03-01 10:00:00 1\n2026-03-01 10:00:01 3\n2026-03-01 10:00:02 2\n", ""),
    ("0 1024 KiB\n1 3 MiB\n2 2 MiB\n", ""),
    ("time,pods,mem\n0,4,1\n1,5,3\n2,4,2\n", ""),
    ("swpd free si so id UTC\n0 1 0 0 99 2026-03-01 10:00:00\n0 3 0 0 50 2026-03-01 10:00:01\n"
     "0 2 0 0 99 2026-03-01 10:00:02\n", ""),
    ("time,state,mem\n0,R,1\n1,S,3\n2,R,2\n", ""),
    ("time,host,mem\n0,a,1\n1,b,3\n2,a,2\n", ",series=one"),
    ("time,mem\n0,1\n1,3\n2,2\nTotal,6\n", ""),
    ("Linux 6.1.0 (box) \t03/01/2026 \t_x86_64_\t(2 CPU)\n\n11:59:58 AM kbmemfree kbmemused  %memused\n"
     "11:59:59 AM  9  1  0,10\n12:00:00 PM  7  3  0,30\n\n12:00:00 PM     LINUX RESTART\t(2 CPU)\n\n"
     "12:00:00 PM kbmemfree kbmemused  %memused\n12:00:01 PM  8  2  0,20\nDurchschn.:  8  2  0,20\n",
     ",column=kbmemused"),
    ("10:00:00 PID minflt/s VSZ RSS %MEM Command\n" + "".join(
        f"10:00:0{i} 7 0.00 9 {rss} 0.1 Web Content\n10:00:0{i} 8 0.00 9 99 0.1 sh\n"
        for i, rss in enumerate((1, 3, 2), 1)), ",where=PID=7"),
], ids=lambda value: repr(value)[:40])
def test_other_records_of_each_kind(tmp_path, content, options):
    assert steps(f"{saved(tmp_path, content)},16M,64M{options}") == THREE


@pytest.mark.parametrize("heading, value", [
    ("MemoryMB", 512), ("Mem (M)", 512), ("Memory [Mi]", 512), ("rsskb", 524288), ("heap_gigabytes", 0.5),
    ("rss_pages", 131072), ("memory_bytes", 1 << 29), ("mem\ns,MB", 512)])
def test_unit_in_a_heading(tmp_path, heading, value):
    assert steps(saved(tmp_path, f"time,{heading}\n0,{value}\n1,{value * 2}\n")) == "0ms 512M;1000ms 1G"


def answer(*series):
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": [
        {"metric": {"job": "n", "pod": pod}, "values": [[1772359200 + i, str(each)] for i, each in points]}
        for pod, points in series]}}, indent=1)


def test_one_of_prometheus_series(tmp_path):
    path = saved(tmp_path, answer(("a", [(0, 9), (1, 8)]), ("b", [(0, 1), (1, 3), (1.5, "NaN"), (2, 2)])))
    assert "where=pod=a" in refused("schedule", f"csv:{path},16M,64M")
    assert steps(f"{path},16M,64M,where=pod=b") == THREE
    assert "1 line with no value" in memtide("schedule", f"csv:{path},16M,64M,where=pod=b").stderr


@pytest.mark.parametrize("content, words", [
    ("time,pid,rss\n0,7,1\n1,8,9\n2,7,2\n3,8,9\n", "where=pid=7"),
    ("time,lane,mem\n0,1,100\n1,2,900\n2,1,110\n3,2,905\n", "where=lane=1"),
    ("time,which,mem\n0,x,1\n1,x,2\n2,y,90\n3,x,2\n4,y,91\n", "where=which=x"),
    ("time,host,mem\n0,a,1\n1,a,2\n0,b,9\n1,b,8\n", "where=host=a"),
    ("time,host,mem\n" + "".join(f"{i},a,{i}\n" for i in range(300)) + "300,b,1\n301,a,2\n", "where=host=a"),
    ("time,heap,working_set\n0,1,2\n1,2,3\n", "column="),
    ("time,memory_limit,foo\n0,1,2\n1,2,3\n", "column="),
    (clocked("05:58", "05:59", "06:00", heading="elapsed"), "tick=1min"),
    (clocked(46094, 46095, 46096), "tick=24h"),
    (clocked(5 * 10**13, 5 * 10**13 + 10**9), "tick=1ns"),
    ("time,mem\n0,999\n1,1,024\n", "line 3: 3 cells"),
    (answer(), "no series"), (answer(("a", [(0, 1)]))[:-9], "not one whole answer"),
    ('{"status":"error","error":"bad step"}', "bad step"), ('[{"time":0,"mem":1}]', "save it as CSV"),
    ('{"data":{"result":[{"metric":{},"value":[1,"2"]}]}}', "query_range"),
], ids=lambda value: repr(value)[:40])
def test_what_has_two_readings_or_none_is_refused(tmp_path, content, words):
    assert words in refused("schedule", f"csv:{saved(tmp_path, content)},16M,64M")


def test_a_run_that_ends_within_the_first_step_is_warned_of(tmp_path):
    def said(spec, *command):
        return paged(tmp_path, ["--schedule", spec], *command)[0].stderr
    assert "first step of its schedule" in said(f"csv:{SAMPLES}/serial-dates.csv,tick=24h", "true")
    assert said("square:16M,64M,20ms", "sleep", 0.1) == ""
