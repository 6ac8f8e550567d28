"""Random tables, in random dialects, give back their values through both users of the table reader."""
import csv
import datetime
import io
import json
import random

import pytest
from support import memtide

WORDS = ["plain", "two words", 'say "so"', "a,b", "c;d", "e|f", "two\nlines", "é", "#red", "=1+1", ""]


def write(draw, header, rows):
    """Shuffles the columns, and gives the bytes of the file and the new number of each heading."""
    order = draw.sample(range(len(header)), len(header))
    delimiter = draw.choice(",;\t| ")
    padding = " " * draw.randrange(3) if delimiter != "\t" else ""
    quoting = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])

    def line(row):
        cells = []
        for column in order:
            stream = io.StringIO()
            csv.writer(stream, delimiter=delimiter, quoting=quoting).writerow([row[column]])
            cells.append(stream.getvalue()[:-2])
        return (delimiter + padding).join(cells)

    lines = draw.choice([[], ["Export"], ["Export of 5 May", ""], ["# made by a script"]]) + [line(header)]
    for row in rows:
        lines += draw.choices([[], [""], ["# a remark, of sorts"], [line(header)]], [20, 1, 1, 1])[0]
        lines.append(line(row))
    text = "\n".join(lines) + draw.choice(["", "\n", "\n\n"])
    text = text.replace("\n", draw.choice(["\n", "\r\n", "\r"]))
    encoding = draw.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
    return text.encode(encoding), {header[column]: place + 1 for place, column in enumerate(order)}


def lru_faults(pages, capacity):
    resident, faults = [], 0
    for page in pages:
        faults += page not in resident
        resident = ([page] + [each for each in resident if each != page])[:capacity]
    return faults


@pytest.mark.parametrize("seed", range(60))
def test_trace(seed):
    draw = random.Random(seed)
    pool = [draw.randrange(1 << draw.choice([8, 32, 64])) for _ in range(9)]
    pages = draw.choices(pool, k=draw.choice([3, 30, 300]))
    spellings = draw.choice([["{}"], ["0x{:x}"], ["{}", "0x{:X}", "{}.0", "00{}"]])
    content, numbers = write(draw, ["note", "page", "time"], [
        [draw.choice(WORDS), draw.choice(spellings).format(page), now] for now, page in enumerate(pages)])
    column = draw.choice(["page", "PAGE", numbers["page"]])
    result = memtide("sim", "-", "--column", column, "--page-size", 1, "--curve", "-m", "1p..9p:1p", "--json",
                     input=content, text=False)
    assert [(row["requests"], row["faults"]) for row in json.loads(result.stdout)] == [
        (len(pages), lru_faults(pages, capacity)) for capacity in range(1, 10)]


CLOCKS = ["%s", "%s000", "%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S", "%H:%M:%S",
          "%m/%d/%Y %I:%M:%S %p", "%Y%m%d%H%M%S", "%a %b %d %H:%M:%S UTC %Y", "%d %b %Y %H:%M:%S"]
SIZES = [("rss", lambda mib: mib << 20), ("memKB", lambda mib: mib << 10), ("Heap (MiB)", lambda mib: mib),
         ("memory", lambda mib: f"{mib} MiB"), ("mem_kb", lambda mib: f"{mib << 10:,}.0"),
         ("used_mb", lambda mib: f"{mib},0"), ("WorkingSet", lambda mib: f"{mib << 20:.12e}")]


@pytest.mark.parametrize("seed", range(60))
def test_record(tmp_path, seed):
    draw = random.Random(seed)
    mibs = draw.sample(range(1, 1000), draw.choice([3, 30, 300]))
    seconds = [0] + sorted(draw.sample(range(1, 40000), len(mibs) - 1))
    start, clock = datetime.datetime(2026, 3, 20, 20), draw.choice(CLOCKS)
    heading, spell = draw.choice(SIZES)
    rows = [[(start + datetime.timedelta(seconds=second)).strftime(clock), spell(mib), draw.randrange(100),
             draw.choice(WORDS)] for second, mib in zip(seconds, mibs)]
    content, _ = write(draw, ["time", heading, "cpu_used", "note"], rows[::draw.choice([1, 1, -1])])
    (tmp_path / "record").write_bytes(content)
    assert memtide("schedule", f"csv:{tmp_path}/record").stdout.splitlines() == [
        f"{second * 1000}ms {mib}M" for second, mib in zip(seconds, mibs)]
