"""The program's environment is its own, other preloads included."""
import pytest

from actors import HELPERS
from support import BUILD, MEMTIDE, paged, run

CASES = BUILD / "tests/programs/cases"
JEMALLOC = "libjemalloc.so.2"


@pytest.mark.parametrize("variables",
                         [[], ["A=1", "B="], ["LD_PRELOAD="], ["A=1", "LD_PRELOAD=libm.so.6", "B=2"]])
@pytest.mark.parametrize("between", [[], ["/usr/bin/env", "/usr/bin/nice"]], ids=["first", "descendant"])
def test_the_environment_looks_as_it_does_natively(variables, between):
    run("env", "-i", *variables, MEMTIDE, "run", "-qm", "256K", "--", *between,
        HELPERS / "paged", "paged", "--", *variables)


def run_case(folder, preload, family, case):
    result, totals = paged(folder, ["--capacity", "256K"], "env", f"LD_PRELOAD={preload}",
                           CASES / family, case, env={"PAGED": "1"})
    assert result.stdout == "ok\n" and totals["refaults"] > 0
    return result.stderr


@pytest.mark.parametrize("family, case", [("mapping", "fixed_replaces_the_middle"), ("forking", "raw_clone")])
def test_another_preload_still_sees_the_programs_calls(tmp_path, family, case):
    assert run_case(tmp_path, HELPERS / "libinterposer.so", family, case) == "interposed\n"


@pytest.mark.parametrize("family, case", [
    ("heap", "small_blocks"), ("heap", "realloc_grows_and_shrinks"), ("heap", "calloc_after_free"),
    ("heap", "aligned_blocks"), ("forking", "threads_fork_at_once"), ("executing", "system_and_popen"),
    ("threads", "stack_on_the_heap"), ("exceptions", "containers")])
def test_jemalloc_is_paged(tmp_path, family, case):
    assert run_case(tmp_path, JEMALLOC, family, case) == ""
