"""The machine that the figures come from."""
import os
import platform
import re
from dataclasses import dataclass
from pathlib import Path


def proc_field(path: str, name: str) -> str:
    """The value of a `name: value` line."""
    match = re.search(rf"^{name}\s*:\s*(.*)$", Path(path).read_text(), re.MULTILINE)
    return match[1] if match else ""


def proc_bytes(path: str, name: str) -> int:
    return int(proc_field(path, name).removesuffix("kB")) * 1024


def file_system(folder: Path) -> str:
    mounts = [line.split() for line in Path("/proc/mounts").read_text().splitlines()]
    above = [mount for mount in reversed(mounts) if folder.resolve().is_relative_to(mount[1])]
    return max(above, key=lambda mount: len(mount[1]))[2]


@dataclass(frozen=True)
class Machine:
    processor: str
    cores: int
    virtual: bool
    memory_bytes: int
    kernel: str
    libc: str
    file_system: str
    load_average: float

    def text(self) -> str:
        return (f"{self.processor}, {self.cores} cores{' (virtual)' if self.virtual else ''}, "
                f"{self.memory_bytes / (1 << 30):.0f} GiB, Linux {self.kernel}, {self.libc}, "
                f"{self.file_system}")


def this_machine(folder: Path) -> Machine:
    return Machine(processor=proc_field("/proc/cpuinfo", "model name"),
                   cores=len(os.sched_getaffinity(0)),
                   virtual="hypervisor" in proc_field("/proc/cpuinfo", "flags").split(),
                   memory_bytes=proc_bytes("/proc/meminfo", "MemTotal"),
                   kernel=platform.release().split("-")[0],
                   libc=" ".join(platform.libc_ver()),
                   file_system=file_system(folder),
                   load_average=os.getloadavg()[0])
