"""The whole run of `churn random 128` in 16 MiB, with and without `--log`, until the log is closed."""
from bench.harness import Bench, require
from bench.results import ratio_at_most
from bench.workloads import churn


def run(bench: Bench) -> None:
    log = bench.scratch / "run.log"

    def logged() -> float:
        result = churn(bench, ["--log", log])
        require(log.stat().st_size > result.totals["faults"], "the log is too small to hold the faults")
        log.unlink()
        return result.seconds

    time = bench.measure("s", {"no log": lambda: churn(bench).seconds, "log": logged})
    bench.report("`--log`", time["log"], time["no log"], ratio_at_most(1.05))
