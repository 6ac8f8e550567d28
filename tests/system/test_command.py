from support import memtide, refused


def test_version():
    assert memtide("--version").stdout.startswith("memtide 0.")


def test_unknown_verb_is_named():
    assert "'rnu'" in refused("rnu")
