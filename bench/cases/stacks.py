"""`churn random 32` in 4 MiB with a log, with the stack of every fault, of one in 16, and of none. The
time of the touches is divided by the faults counted for them."""
from bench.harness import Bench, Word, require
from bench.results import ratio_at_most
from bench.workloads import US_A_FAULT, churn


def logged(bench: Bench, period: int) -> float:
    log = bench.scratch / "stacks.log"
    options: list[Word] = ["--stacks", "--stack-period", period] if period else []
    result = churn(bench, ["--log", log, *options], touches=12000, heap_mib=32, capacity_mib=4)
    if period:
        lines = bench.run(bench.memtide, "report", "--folded", log).stdout.splitlines()
        whole = sum(int(line.split()[-1]) for line in lines if ";" in line)
        require(whole >= result.faults / period * 0.8, f"only {whole} of {result.faults} faults have a stack")
    return result.us_a_fault


def run(bench: Bench) -> None:
    cost = bench.measure(US_A_FAULT, {
        "none": lambda: logged(bench, 0),
        "every": lambda: logged(bench, 1),
        "sampled": lambda: logged(bench, 16),
    })
    bench.report("`--stacks`, against `--log` alone", cost["every"], cost["none"], ratio_at_most(1.5))
    bench.report("`--stack-period 16`, against `--log` alone", cost["sampled"], cost["none"])
