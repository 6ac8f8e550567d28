"""Two million calls of `read`, each for one byte of /dev/zero: about the cheapest call that a program makes,
so the gate's cost shows most."""
from bench.harness import Bench, Outcome, Word, require
from bench.results import ratio_at_most


def ns_a_call(outcome: Outcome) -> float:
    return float(outcome.stdout.split()[0])


def run(bench: Bench) -> None:
    program, count = bench.program("reads"), bench.size(2_000_000, 20_000)

    def paged(*arguments: Word) -> float:
        outcome = bench.paged(["--capacity", "64M"], program, *arguments)
        require(outcome.totals["faults"] > 0, "the program was not paged")
        return ns_a_call(outcome)

    cost = bench.measure("ns", {"native": lambda: ns_a_call(bench.run(program, count)),
                                "memtide": lambda: paged(count),
                                "beside a socket": lambda: paged(count // 20, "socket")}, 9)
    bench.report("a loop of `read` calls", cost["memtide"], cost["native"], ratio_at_most(1.15))
    bench.report("the same in a process with a TCP socket", cost["beside a socket"], cost["native"])
