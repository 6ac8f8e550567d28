"""Builds an index and a log, and then reads only the index. docs/find-what-faults.md finds that out.

usage: index.py [LOOKUPS]
"""
import random
import sys


def build_index(count: int) -> dict[int, str]:
    return {key: f"x{key}" * 8 for key in range(count)}


def write_log(count: int) -> list[bytes]:
    return [bytes(1000) + b"%d" % line for line in range(count)]


def lookup(index: dict[int, str], count: int) -> int:
    choices = random.Random(1)
    total = 0
    for _ in range(count):
        total += len(index[choices.randrange(len(index))])
    return total


if __name__ == "__main__":
    index = build_index(40000)
    log = write_log(8000)
    print(lookup(index, int(sys.argv[1]) if len(sys.argv) > 1 else 60000))
