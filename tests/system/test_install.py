"""The installed product, used from outside the checkout."""
import json
import os
import re
import shlex
import shutil
import sys

import pytest

from ordinary import AS_NOBODY, NOBODY, needs_device, needs_root, public_folder, with_own_device
from support import BUILD, MEMTIDE, ROOT, memtide, refused, run

EXAMPLE = "memtide run --capacity 64M --control cap --log run.log -- python3 big.py"
BRIEFLY = ["--mib", "64", "--rounds", "2", "--pace", "0"]
HELP = memtide("--help").stdout
VERBS = re.findall(r"^  ([a-z]+)  +\S", HELP, re.MULTILINE)


def make(*arguments, cwd=ROOT):
    build = [f"BUILD={os.path.relpath(BUILD, ROOT)}"] if cwd == ROOT else []
    return run("make", "-s", *build, *arguments, cwd=cwd, env={"MAKEFLAGS": ""}, umask=0o077, timeout=170)


def files(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if not path.is_dir()}


@pytest.fixture(scope="module")
def package():
    make("deb")
    return BUILD / f"memtide_{memtide('--version').stdout.split()[1]}_amd64.deb"


@pytest.fixture(scope="module")
def unpacked(package):
    with public_folder() as root:
        run("dpkg-deb", "--extract", package, root)
        yield root / "usr"


@pytest.fixture(scope="module")
def cloned():
    """The repository is made from the work tree, which may hold changes, or have come without its history."""
    with public_folder() as top:
        git = ["git", f"--git-dir={top}/origin", "-c", "user.name=test", "-c", "user.email=test@localhost"]
        run("git", "init", "-q", "--bare", top / "origin")
        run(*git, "--work-tree=.", "add", ".", cwd=ROOT)
        run(*git, "--work-tree=.", "commit", "-q", "--no-gpg-sign", "-m", "All", cwd=ROOT)
        run("git", "clone", "-q", f"file://{top}/origin", top / "clone")
        make(f"-j{os.cpu_count()}", "CFLAGS=-O0", "install", f"PREFIX={top}/prefix", cwd=top / "clone")
        shutil.rmtree(top / "clone")
        yield top / "prefix"


@pytest.fixture(params=["unpacked", "cloned"])
def prefix(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def native():
    return run(sys.executable, ROOT / "examples/big.py", *BRIEFLY).stdout


def check_example(prefix, native, *user):
    with public_folder() as folder:
        shutil.copy(prefix / "share/doc/memtide/examples/big.py", folder)
        how = {"cwd": folder, "env": {"PATH": f"{prefix}/bin:/usr/bin:/usr/sbin:/bin"}}
        assert run(*user, *shlex.split(EXAMPLE), *BRIEFLY, **how).stdout == native
        totals = json.loads(run(*user, "memtide", "report", "--json", "run.log", **how).stdout)
        assert totals["refaults"] > 500 and totals["peak_resident_bytes"] <= 64 << 20


def test_the_first_example_runs(prefix, native):
    assert EXAMPLE in HELP
    check_example(prefix, native)


@needs_root
@needs_device
def test_the_first_example_runs_as_an_ordinary_user(prefix, native):
    check_example(prefix, native, *with_own_device(NOBODY), *AS_NOBODY)


def test_the_example_plug_ins_build_through_pkg_config(prefix, tmp_path):
    found = run("pkg-config", "--cflags", "memtide",
                env={"PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig"}).stdout
    for name in "mru", "trim_store":
        run("cc", "-shared", "-fPIC", *shlex.split(found), "-o", tmp_path / f"{name}.so",
            prefix / f"share/doc/memtide/examples/{name}.c")
    (tmp_path / "link").symlink_to(prefix / "bin/memtide")
    result = run("./link", "run", "-m", "1M", "-p", "./mru.so", "--store", "./trim_store.so", "--stats",
                 "stats",
                 "dd", "if=/dev/urandom", "of=/dev/null", "bs=2M", "count=2", cwd=tmp_path)
    assert "2+0 records out" in result.stderr
    assert json.loads((tmp_path / "stats").read_text())["refaults"] > 100


@pytest.mark.parametrize("language", [["cc", "-xc", "-std=c99"], ["c++", "-xc++"]], ids=["C", "C++"])
def test_each_header_stands_alone(unpacked, language):
    headers = sorted((unpacked / "include/memtide").iterdir())
    assert len(headers) >= 3
    run(*language, "-Wall", "-Wextra", "-Werror", "-fsyntax-only", f"-I{unpacked}/include", *headers)


def test_the_package_depends_on_every_library_that_is_loaded(package):
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    declared = {entry.split()[0] for entry in depends.split(",")}
    libraries = set(re.findall(rb"\0(lib[\w+.-]+\.so\.\d+)(?=\0)", MEMTIDE.read_bytes()))
    assert {b"libnbd.so.0", b"libc.so.6"} <= libraries
    owners = run("dpkg-query", "--search", *(f"*/lib/x86_64-linux-gnu/{name.decode()}" for name in libraries))
    for owner in re.findall(r"^([^:]+):", owners.stdout, re.MULTILINE):
        assert {owner, owner.removesuffix("t64")} & declared, owner


def test_the_package_is_roots_and_open_to_all(package):
    for line in run("dpkg-deb", "--contents", package).stdout.splitlines():
        assert re.match(r"([d-]rwxr-xr-x|-rw-r--r--) root/root", line), line


@needs_root
def test_dpkg_installs_and_removes_the_package(package, tmp_path):
    (tmp_path / "var/lib/dpkg").mkdir(parents=True)
    dpkg = ["dpkg", f"--root={tmp_path}", f"--log={tmp_path}/var/log", "--force-depends"]
    run(*dpkg, "--install", package)
    run(tmp_path / "usr/bin/memtide", "doctor", "trial")
    run(*dpkg, "--purge", "memtide")
    assert not files(tmp_path / "usr")


def test_uninstall_removes_all_that_install_made_and_no_more(tmp_path):
    stage = tmp_path / "it's a stage"
    (stage / "opt/bin").mkdir(parents=True)
    (stage / "opt/bin/other").touch()
    make("install", f"DESTDIR={stage}", "PREFIX=/opt")
    assert {"bin/memtide", "lib/memtide/libmemtide.so", "include/memtide/store.h", "lib/pkgconfig/memtide.pc",
            "share/man/man1/memtide.1", "share/bash-completion/completions/memtide"} <= files(stage / "opt")
    make("uninstall", f"DESTDIR={stage}", "PREFIX=/opt")
    assert files(tmp_path) == {"it's a stage/opt/bin/other"}


@pytest.mark.parametrize("verb", VERBS)
def test_the_manual_page_has_every_word_of_the_help(unpacked, verb):
    page = run("man", "--warnings", "--local-file", unpacked / f"share/man/man1/memtide-{verb}.1.gz",
               env={"MANWIDTH": "200", "LC_ALL": "C"})
    assert not page.stderr and "EXAMPLE" in page.stdout
    lines = [line for line in memtide(verb, "--help").stdout.splitlines() if line.startswith(" ")]
    assert set(" ".join(lines).split()) <= set(page.stdout.split())


def complete(prefix, line, cwd=None):
    script = """. /usr/share/bash-completion/bash_completion; . "$1"
        COMP_LINE=$2 COMP_POINT=${#2}; shift 2; COMP_WORDS=("$@") COMP_CWORD=$(($# - 1))
        _memtide; printf '%s\\n' "${COMPREPLY[@]}" """
    words = re.split(" |(?==)|(?<==)(?=.)", line)
    return set(run("bash", "-c", script, "bash", prefix / "share/bash-completion/completions/memtide", line,
                   *words,
                   env={"PATH": f"{prefix}/bin:/usr/bin:/bin"}, cwd=cwd).stdout.split())


@pytest.mark.parametrize("verb", VERBS)
def test_completion_knows_every_option(unpacked, tmp_path, verb):
    assert verb in complete(unpacked, "memtide ")
    offered = complete(unpacked, f"memtide {verb} --")
    listed = re.findall(r"(?:^ +(?:-\w, )?|^ +--[a-z]+, )(--[a-z-]+)", memtide(verb, "--help").stdout,
                        re.MULTILINE)
    assert {*listed, "--help"} <= offered
    for option in offered:
        assert "unknown option" not in memtide(verb, option, "--help", status=None, cwd=tmp_path).stderr


def test_completion_knows_every_policy(unpacked):
    names = re.search(r"choose from (.*), or give", refused("run", "-p", "x", "true"))[1]
    assert complete(unpacked, "memtide sim -p ") == {name.split()[0] for name in names.split(",")}


@pytest.mark.parametrize("line, expected", [
    ("memtide run --store z", {"zstd"}),
    ("memtide run --store=z", {"zstd"}),
    ("memtide run -m 8M --store file:x -q --evi", {"--evict"}),
    ("memtide run --capacity=8M sha256su", {"sha256sum"}),
    ("memtide run -q -m 8M -- sha256su", {"sha256sum"}),
    ("memtide report ru", {"run.log"}),
    ("memtide theory ra", {"ratio"}),
    ("memtide doctor t", {"trial"}),
])
def test_completion_follows_the_place(unpacked, tmp_path, line, expected):
    (tmp_path / "run.log").touch()
    assert complete(unpacked, line, cwd=tmp_path) == expected


@pytest.mark.parametrize("user, lead", [(0, ""), (1000, "sudo ")])
def test_deps_installs_what_is_missing_and_says_what_runs_as_root(tmp_path, user, lead):
    for name, text in {"id": f"echo {user}", "sudo": 'printf "sudo "; "$@"',
                       "apt-get": 'echo apt-get "$@"'}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    mocks = {"PATH": f"{tmp_path}:/usr/bin:/bin"}
    assert not run(ROOT / "scripts/deps.sh", "make", env=mocks).stdout
    result = run(ROOT / "scripts/deps.sh", "make", "not-there", env=mocks)
    update, install = result.stdout.splitlines()
    assert update == f"{lead}apt-get update" and install.startswith(f"{lead}apt-get")
    assert install.endswith("--no-install-recommends not-there")
    assert result.stderr.count("running as root") == (2 if user else 0)
