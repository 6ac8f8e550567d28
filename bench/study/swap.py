"""Sets memtide's refaults beside the swap-ins of a kernel under memory.max, which runs in a guest."""
import shlex
import subprocess

from bench.harness import PAGE, ROOT
from bench.study import jobs
from bench.study.jobs import ENVIRONMENT, Job
from bench.study.lab import Lab
from bench.study.tables import table

KERNEL = "6.12"
PERCENTAGES = (50, 75)
RECLAIMERS = {"two lists": "n", "multi-generational": "y"}

# The first run, outside the cgroup, has the program's files charged elsewhere. Swap readahead is off.
SCRIPT = """
set -e
mkswap -q $SPARE_DISK; swapon $SPARE_DISK
echo 0 >/proc/sys/vm/page-cluster
echo never >/sys/kernel/mm/transparent_hugepage/enabled
echo +memory >/sys/fs/cgroup/cgroup.subtree_control
swap_ins() {{ sed -n 's/^pswpin //p' /proc/vmstat; }}
{command} >/dev/null
for reclaimer in {reclaimers}; do
    echo $reclaimer >/sys/kernel/mm/lru_gen/enabled
    for bytes in {capacities}; do
        group=/sys/fs/cgroup/$reclaimer$bytes
        mkdir $group; echo $bytes >$group/memory.max
        before=$(swap_ins)
        if (echo $BASHPID >$group/cgroup.procs; exec {command} >/dev/null); then
            echo "swap-ins $(($(swap_ins) - before))"
        else
            echo "swap-ins killed"
        fi
    done
done
"""


def in_guest(lab: Lab, job: Job, capacities: list[int]) -> list[str]:
    """For each reclaimer, at each capacity."""
    variables = [f"{name}={value}" for name, value in ENVIRONMENT.items()]
    command = shlex.join(["env", "-i", *variables, *job.command])
    script = SCRIPT.format(command=command, reclaimers=" ".join(RECLAIMERS.values()),
                           capacities=" ".join(str(pages * PAGE) for pages in capacities))
    output = lab.kept([KERNEL, script], lambda: subprocess.run(
        [ROOT / "scripts" / "guest.py", KERNEL, script], cwd=lab.folder, stdout=subprocess.PIPE, text=True,
        check=True).stdout)
    return [line.split()[1] for line in output.splitlines() if line.startswith("swap-ins ")]


def measure(lab: Lab) -> dict[str, str]:
    jobs.write_records(lab.folder / "few-records.txt", 16_000, 1024)
    compiler = next(job for job in jobs.small(lab.folder) if job.name == "g++")
    scan = Job("a scan", ["perl", "-e", 'my $text = "x"; $text x= 16 << 20; index $text, "y" for 1 .. 5'])
    rows = []
    for job in jobs.python(30_000), jobs.sqlite(40_000), jobs.sort("few-records.txt"), compiler, scan:
        peak_mib = round(lab.peak_pages(job) / 256)
        capacities = [peak_mib * 256 * each // 100 for each in PERCENTAGES]
        counts = in_guest(lab, job, capacities)
        for index, pages in enumerate(capacities):
            refaults = lab.paged(job, "run", f"--capacity={pages}p")["refaults"]
            rows.append([f"{job.name}, {peak_mib} MiB", f"{PERCENTAGES[index]}%", f"{refaults:,}",
                         *(f"{int(count):,} ({int(count) / refaults - 1:+.0%})" if count.isdigit() else count
                           for count in counts[index::len(capacities)])])
    return {"swap": table(["program", "capacity", "memtide's refaults",
                           *(f"swap-ins, {name}" for name in RECLAIMERS)], rows)}
