"""words.py LINES: indexes generated text by word, in many small objects, and prints a digest of the index."""
import random
import sys
import zlib

generator = random.Random(1)
lines = [" ".join(f"w{int(generator.paretovariate(0.6))}" for _ in range(8)).split()
         for _ in range(int(sys.argv[1]))]
index: dict[str, list[int]] = {}
for position, line in enumerate(lines):
    for word in line:
        index.setdefault(word, []).append(position)
for word in sorted(index):
    print(word, zlib.crc32(repr(index[word]).encode()))
