"""Runs the README's commands as they stand there."""
import json
import os
import re

from support import BUILD, MEMTIDE, MIB, ROOT, memtide, run, started, wait_until

README = (ROOT / "README.md").read_text()
MAKE, FIRST_TERMINAL, SECOND_TERMINAL, AFTERWARDS = re.findall(r"^```sh\n(.*?)^```", README, re.M | re.S)


def test_the_make_commands_are_those_of_the_demo_and_of_ci():
    demo, test = (line.split("#")[0].split() for line in MAKE.splitlines())
    assert set(test) <= set(" ".join(re.findall(r"^make .*", (ROOT / ".ci/run").read_text(), re.M)).split())
    assert "MiB" in run(*demo, f"BUILD={BUILD}", cwd=ROOT, env={"MAKEFLAGS": ""}).stdout


def test_the_first_example_shrinks_and_prints_what_python_prints(tmp_path):
    (tmp_path / "build").symlink_to(BUILD)
    (tmp_path / "examples").symlink_to(ROOT / "examples")

    def evictions():
        result = memtide("report", "run.log", "--json", cwd=tmp_path, status=None)
        return json.loads(result.stdout)["evictions"] if result.returncode == 0 else 0

    with started("bash", "-e", "-c", FIRST_TERMINAL, cwd=tmp_path) as program:
        wait_until(lambda: evictions() > 1000)
        run("bash", "-e", "-c", SECOND_TERMINAL, cwd=tmp_path)
        run(MEMTIDE, "set", "cap", "--wait", cwd=tmp_path)
        output, _ = program.communicate(timeout=150)
    assert program.returncode == 0
    assert output == run("python3", "examples/big.py", "--pace", "0", cwd=tmp_path).stdout
    totals = json.loads(memtide("report", "run.log", "--json", cwd=tmp_path).stdout)
    assert (totals["peak_resident_bytes"], totals["capacity_bytes"]) == (64 * MIB, 16 * MIB)
    assert totals["refaults"] > 10000

    printed = run("bash", "-e", "-c", AFTERWARDS, cwd=tmp_path).stdout
    assert "clock" in printed and (tmp_path / "run.html").stat().st_size > 100000


def test_every_link_in_the_manual_leads_somewhere():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]
    links = [page.parent / target for page in pages
             for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())]
    assert len(links) > 20
    assert [link for link in links if not link.exists()] == []
    assert {page for page in pages if page.parent.name == "docs"} <= set(links)


def test_the_guide_to_squeezing(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    blocks = re.findall(r"^```sh\n(.*?)^```", (ROOT / "docs/squeeze.md").read_text(), re.M | re.S)
    size, less, changed, pattern = (
        run("bash", "-e", "-c", block, cwd=tmp_path, env={"PATH": f"{BUILD}:{os.environ['PATH']}"})
        for block in blocks)
    assert "slower below" in size.stderr and "round 30 of 30" in size.stdout
    assert less.stdout == size.stdout == (tmp_path / "rounds.txt").read_text()
    assert all(re.search(r" [\d,]{4,} refaults", result.stderr) for result in (less, pattern))
    assert re.search(r"evictions +[\d,]{4,}", changed.stderr) and "refaults" in pattern.stdout
