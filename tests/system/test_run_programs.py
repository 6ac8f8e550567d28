"""Real programs print the same bytes in a quarter of their memory."""
import random
import re
import sys

import pytest

from acceptance import on_both_paths
from support import BUILD, MIB, PAGE, ROOT, paged, run

JOBS = ROOT / "bench" / "jobs"
COMMANDS = {
    "python3": [sys.executable, JOBS / "words.py", 36000],
    "sqlite3": ["sqlite3", ":memory:", ".parameter set @rows 20000", f".read '{JOBS / 'table.sql'}'"],
    # sort starts a second thread only for 128 Ki lines or more.
    "sort": ["sort", "--parallel=2", "--buffer-size=64M", "numbers"],
    "xz": ["xz", "-T2", "--lzma2=preset=0,dict=16KiB", "--block-size=4M", "--stdout", "text"],
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    generator = random.Random(1)
    (folder / "numbers").write_text("".join(f"{generator.getrandbits(30)}\n" for _ in range(140000)))
    (folder / "text").write_text(generator.randbytes(4 * MIB).hex())
    return {"cwd": folder, "text": False, "env": {"LC_ALL": "C", "PYTHONHASHSEED": "0"}}


@pytest.fixture(scope="module", params=COMMANDS)
def job(request, inputs):
    """A command, what it prints without memtide, and the pages that it needs."""
    command = COMMANDS[request.param]
    _, unbounded = paged(inputs["cwd"], [], *command, **inputs)
    return command, run(*command, **inputs).stdout, unbounded["peak_paged_bytes"] // PAGE


@on_both_paths
def test_same_output_in_a_quarter_of_the_memory(tmp_path, inputs, job, path):
    command, expected, pages = job
    capacity_pages = pages * 24 // 100  # With threads the peak differs a little from run to run.
    result, totals = paged(tmp_path, ["-m", f"{capacity_pages}p", "--evict", path], *command, **inputs)
    assert len(expected) > 1000 and result.stdout == expected
    assert totals["peak_paged_bytes"] >= 4 * capacity_pages * PAGE >= 8 * MIB
    assert totals["peak_resident_bytes"] <= capacity_pages * PAGE
    assert totals["refaults"] > 100 and totals["writebacks"] > pages / 2


def test_the_demo_shows_memory_fall_and_rise(tmp_path):
    for name in ("memtide", "libmemtide.so"):
        (tmp_path / name).symlink_to(BUILD / name)
    result = run(sys.executable, "-B", "-m", "bench.demo", "--build", tmp_path, "--mib", 64, "--pace", 0,
                 cwd=ROOT)
    rows = [(float(capacity), int(resident))
            for capacity, resident in re.findall(r"([\d.]+) MiB +(\d+) MiB", result.stdout)]
    assert len(rows) == 16
    least = min(resident for _, resident in rows)
    assert rows[0][1] >= 30 and least <= 11 and rows[-1][1] >= least + 12
    assert "checksums equal" in result.stdout and "memtide report" in result.stderr
    assert max(map(len, result.stdout.splitlines()[1:])) <= 80
