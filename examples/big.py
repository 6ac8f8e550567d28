"""A program worth paging. It fills 256 MiB, then in each round reads a hot eighth of that and rewrites a
sixteenth that moves on. So a round fits in 64 MiB, and does not in 16 MiB. Its output is always the same."""
import argparse
import random
import sys
import time
import zlib

BLOCK_BYTES = 16 << 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--mib", type=int, default=256, help="memory to fill (256)")
    parser.add_argument("--rounds", type=int, default=30, help="(30)")
    parser.add_argument("--pace", type=float, default=0.5,
                        help="the least seconds a round, which leaves time to change the capacity (0.5)")
    parser.add_argument("--step", action="store_true", help="wait for a line of input after each round")
    options = parser.parse_args()

    generator = random.Random(1)
    blocks = [bytearray(generator.randbytes(BLOCK_BYTES)) for _ in range((options.mib << 20) // BLOCK_BYTES)]
    hot, cold = blocks[:len(blocks) // 8], blocks[len(blocks) // 8:]
    step = len(blocks) // 16
    checksum = 0
    for done in range(options.rounds):
        due = time.monotonic() + options.pace
        for block in hot:
            checksum = zlib.crc32(block, checksum)
        for position in range(done * step, (done + 1) * step):
            block = cold[position % len(cold)]
            checksum = zlib.crc32(block, checksum)
            block.reverse()
        print(f"round {done + 1} of {options.rounds}: checksum {checksum:08x}", flush=True)
        if options.step:
            sys.stdin.readline()
        time.sleep(max(0, due - time.monotonic()))


if __name__ == "__main__":
    main()
