"""usage: deb.py STAGE VERSION OUTPUT

Makes a Debian package of the tree that `make install PREFIX=/usr DESTDIR=STAGE` has left.
"""
import hashlib
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
BINARIES = ["usr/bin/memtide", "usr/lib/memtide/libmemtide.so"]


def linked_packages(binaries: list[Path]) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        # dpkg-shlibdeps runs only in a source package.
        Path(folder, "debian").mkdir()
        Path(folder, "debian/control").write_text("Source: memtide\n")
        found = subprocess.run(["dpkg-shlibdeps", "-O", *binaries], cwd=folder, check=True,
                               stdout=subprocess.PIPE,
                               text=True).stdout
    return found.strip().partition("=")[2].split(", ")


def loaded_packages() -> set[str]:
    """Those that runtime/base/library.h loads, which dpkg-shlibdeps cannot see."""
    sources = [path for folder in ("runtime", "tools") for path in (CHECKOUT / folder).rglob("*.c")]
    return {package for path in sources
            for package in re.findall(r'^LIBRARY\(\w+,\s*[^,]+,\s*"([^"]+)"', path.read_text(),
                                      re.MULTILINE)}


def write_control(stage: Path, version: str) -> None:
    files = sorted(path for path in stage.rglob("*") if path.is_file())
    maintainer = os.environ.get("DEBFULLNAME", "The memtide authors")
    fields = {
        "VERSION": version,
        "MAINTAINER": f"{maintainer} <{os.environ.get('DEBEMAIL', 'root@localhost')}>",
        "SIZE": str(sum(path.stat().st_size // 1024 + 1 for path in files)),
        "DEPENDS": ", ".join(sorted({*linked_packages([stage / name for name in BINARIES]),
                                     *loaded_packages()})),
    }
    template = (CHECKOUT / "packaging/control").read_text()
    (stage / "DEBIAN").mkdir()
    (stage / "DEBIAN/control").write_text(re.sub(r"@(\w+)@", lambda field: fields[field[1]], template))
    (stage / "DEBIAN/md5sums").write_text("".join(
        f"{hashlib.md5(path.read_bytes()).hexdigest()}  {path.relative_to(stage)}\n" for path in files))


def main(stage: Path, version: str, output: str) -> None:
    os.umask(0o022)
    stage.chmod(0o755)
    subprocess.run(["strip", "--strip-unneeded", *BINARIES], cwd=stage, check=True)
    subprocess.run(["gzip", "-9n", *(stage / "usr/share/man/man1").iterdir()], check=True)
    write_control(stage, version)
    subprocess.run(["dpkg-deb", "--root-owner-group", "--build", stage, output], check=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve(), *sys.argv[2:])
