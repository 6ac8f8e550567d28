"""A plug-in that crashes in the simulator's own process is named in one line."""
import pytest
from support import ROOT, refused, run

FIFO = """
#include <stdlib.h>
#include <memtide/policy.h>
static void in(struct memtide_cache *c, uint32_t p) { memtide_queue_push(c, c->state, p); }
static void out(struct memtide_cache *c, uint32_t p) { memtide_queue_remove(c, c->state, p); }
static uint32_t pick(struct memtide_cache *c) { PICK; return ((struct memtide_queue *)c->state)->oldest; }
__attribute__((constructor)) static void start(void) { START; }
const struct memtide_policy memtide_policy = { .version = MEMTIDE_POLICY_VERSION, .name = "x",
    .page_bytes = PAGE_BYTES, .state_bytes = sizeof(struct memtide_queue),
    .load = in, .remove = out, .victim = pick };
"""


def build(path, **macros):
    macros = {"PICK": "", "START": "", "PAGE_BYTES": 8, **macros}
    run("cc", "-shared", "-fPIC", f"-I{ROOT}/include", *(f"-D{name}={text}" for name, text in macros.items()),
        "-o", path, "-x", "c", "-", input=FIFO)
    return path


@pytest.mark.parametrize("macros, words", [
    ({"PAGE_BYTES": 0}, "SIGSEGV; its .page_bytes is 0"), ({"PICK": "abort()"}, "SIGABRT"),
    ({"PICK": "pick(c)"}, "SIGSEGV"), ({"PICK": "exit(0)"}, "called exit"),
    ({"START": "abort()"}, "while it was loaded")])
def test_the_faulty_plugin_is_named(tmp_path, macros, words):
    faulty, sound = build(tmp_path / "faulty.so", **macros), build(tmp_path / "sound.so")
    trace = "".join(f"{page}\n" for page in range(20000))
    for arguments in (["sim", "-", "-m", "2p,3p", "-j", 1, "-p", f"{faulty},{sound}"],
                      ["sim", "-", "-m", "2p,3p", "-j", 3, "-p", f"{faulty},{sound}"],
                      ["theory", "check", faulty], ["theory", "adversary", faulty, 2, 4, 1]):
        line = refused(*arguments, input=trace)
        assert f"'{faulty}'" in line and words in line
