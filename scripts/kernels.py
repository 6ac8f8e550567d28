"""Debian's kernels, each with a first file system that has just the modules that a guest needs."""
import lzma
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import debian

KERNELS = {"6.1": "bookworm", "6.12": "trixie"}
MODULES = ["virtio_pci", "virtio_blk", "9pnet_virtio", "9p", "overlay", "crc32c_generic", "ext4", "fuse",
           "tls", "gcm", "ctr", "ghash_generic", "algif_skcipher"]
UNPACK = 'dpkg-deb --fsys-tarfile "$0" | tar -x -C "$1" --exclude=sound --exclude="drivers/[c-uw-z]*"'
TOOL_PATH = f"{os.environ.get('PATH', os.defpath)}:/usr/sbin:/sbin"


def tool(name: str) -> str:
    return shutil.which(name, path=TOOL_PATH) or sys.exit(f"{name} is missing: run 'make deps test-kernels'")


def archive(folder: Path) -> bytes:
    names = "".join(f"{path.relative_to(folder)}\n" for path in sorted(folder.rglob("*")))
    return subprocess.run([tool("cpio"), "--quiet", "-o", "-H", "newc"], input=names.encode(), cwd=folder,
                          check=True, stdout=subprocess.PIPE).stdout


def unpack(suite: str, work: Path) -> Path:
    options = debian.apt_options(suite, work / "apt")
    needs = debian.output("apt-cache", *options, "depends", "--recurse", "--important", "linux-image-amd64")
    packages = set(re.findall(r"^linux-(?:image|binary|modules)-\d\S+", needs, re.MULTILINE))
    debian.output("apt-get", *options, "download", *packages, cwd=work)
    tree = work / "tree"
    tree.mkdir()
    for package in work.glob("*.deb"):
        debian.output("bash", "-o", "pipefail", "-c", UNPACK, package, tree)
    if not (tree / "lib").exists():
        (tree / "lib").symlink_to("usr/lib")
    return tree


def gather_modules(tree: Path, target: Path) -> None:
    """Their names sort in the order in which they must be loaded."""
    release = next((tree / "lib/modules").iterdir()).name
    debian.output(tool("depmod"), "-b", tree, release)
    steps = debian.output(tool("modprobe"), "-C", "/dev/null", "-d", tree, "-S", release,
                          "--show-depends", "-a", *MODULES)
    target.mkdir(parents=True)
    for order, name in enumerate(dict.fromkeys(re.findall(r"^insmod (.*?\.ko\S*)", steps, re.MULTILINE))):
        packed = Path(name).read_bytes()
        (target / f"{order:03}.ko").write_bytes(lzma.decompress(packed) if name.endswith(".xz") else packed)


def fetch(kernel: str) -> Path:
    """The folder that holds `vmlinuz` and `modules.cpio`. Only the first call downloads."""
    folder = debian.cache() / f"linux-{kernel}"
    with debian.locked(folder):
        if not (folder / "modules").exists() or (folder / "modules").read_text().split() != MODULES:
            shutil.rmtree(folder, ignore_errors=True)
            print(f"fetching Debian's Linux {kernel} into {folder}", file=sys.stderr, flush=True)
            with tempfile.TemporaryDirectory(dir=folder.parent) as name:
                work = Path(name)
                tree = unpack(KERNELS[kernel], work)
                gather_modules(tree, work / "first/modules")
                (work / "ready").mkdir()
                (work / "ready/modules.cpio").write_bytes(archive(work / "first"))
                (work / "ready/modules").write_text("\n".join(MODULES))
                shutil.copy(next(tree.rglob("vmlinuz*")), work / "ready/vmlinuz")
                (work / "ready").rename(folder)
    return folder
