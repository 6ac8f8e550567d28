"""What is resident outside the capacity is measured, and shown where it matters."""
import json
import time
from pathlib import Path

from support import MEMTIDE, MIB, memtide, paged, started, wait_until


def test_shared_memory_counts_once_though_it_is_gone_at_exit(workshop, tmp_path):
    result = memtide("run", "-m", "16M", "--log", "log", "--stats", "stats", workshop.build("dynamic"),
                     "shared-memory", cwd=tmp_path)
    totals = json.loads((tmp_path / "stats").read_text())
    assert 63 * MIB <= totals["unpaged_shared_bytes"] <= 72 * MIB
    assert totals["unpaged_anon_bytes"] < 4 * MIB and totals["unpaged_file_bytes"] < 4 * MIB
    assert json.loads(memtide("report", "--json", tmp_path / "log").stdout) == totals
    memtide("report", "log", "--html", "page", cwd=tmp_path)
    for text in result.stderr, memtide("report", tmp_path / "log").stdout, (tmp_path / "page").read_text():
        assert "MiB shared" in text and "bounded next to nothing" in text


def test_paged_memory_is_not_counted_and_the_stack_is(workshop):
    program = workshop.build("dynamic")
    _, heap = paged(workshop.folder, [], program, "value")
    _, stack = paged(workshop.folder, [], program, "stack")
    assert heap["unpaged_anon_bytes"] < 1.5 * MIB and 3.5 * MIB < stack["unpaged_anon_bytes"] < 5.5 * MIB
    assert "not paged" not in memtide("run", "-m", "1M", program, "value").stderr


def rests(pid):
    before = Path(f"/proc/{pid}/schedstat").read_text()
    time.sleep(0.5)
    return Path(f"/proc/{pid}/schedstat").read_text() == before


def test_top_shows_a_mapped_file_and_an_idle_run_reads_nothing(workshop):
    with started(MEMTIDE, "run", "-q", "-m", "16M", workshop.build("dynamic"), "read-file",
                 cwd=workshop.folder) as launcher:
        launcher.stdout.readline()
        shown = json.loads(memtide("top", launcher.pid, "--json", "-n", 1).stdout)
        # The pages of a file in tmpfs count as shared.
        assert 63 * MIB <= shown["unpaged_file_bytes"] + shown["unpaged_shared_bytes"] <= 70 * MIB
        assert "not paged: up to" in memtide("top", launcher.pid, "-n", 1).stdout
        supervisor = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()[1]
        wait_until(lambda: rests(supervisor))
        assert "bounded next to nothing" in launcher.communicate("\n", timeout=30)[1]
