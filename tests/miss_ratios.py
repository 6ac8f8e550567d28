"""Compares the simulator with libCacheSim's miss ratios on its CloudPhysics trace, with room for 1000."""
import json
import subprocess
import sys

REQUESTS = 113872
ROUNDING = 0.00005
# ARC and S3-FIFO leave details to the implementation, so they get a wider margin.
EXPECTED = {"lru": (0.8327, ROUNDING), "fifo": (0.8388, ROUNDING), "lfd": (0.7642, ROUNDING),
            "sieve": (0.8253, ROUNDING), "arc": (0.8257, 0.01), "s3fifo": (0.8256, 0.01)}
WHICH = "give TRACE=FILE, where FILE is one of libCacheSim's data/cloudPhysicsIO.*"


def main(memtide: str, trace: str) -> int:
    if not trace:
        sys.exit(WHICH)
    column = ["--column", "lbn"] if trace.endswith(".csv") else []
    result = subprocess.run([memtide, "sim", "--policy", ",".join(EXPECTED), "--capacity", "1000p", "--json",
                             *column, "--", trace], stdout=subprocess.PIPE)
    if result.returncode:
        return result.returncode
    rows = {row["policy"]: row for row in json.loads(result.stdout)}
    if rows["lru"]["requests"] != REQUESTS:
        sys.exit(f"the trace has {rows['lru']['requests']} requests, not {REQUESTS}; {WHICH}")
    failures = 0
    print("policy  libCacheSim  memtide")
    for policy, (expected, margin) in EXPECTED.items():
        ratio = rows[policy]["faults"] / REQUESTS
        differs = abs(ratio - expected) > margin
        failures += differs
        print(f"{policy:7} {expected:11.4f} {ratio:8.4f}{'  differs' if differs else ''}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
