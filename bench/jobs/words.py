"""words.py LINES: keeps generated text as small objects; counts its words, rewrites it and samples it."""
import random
import sys
from collections import Counter

generator = random.Random(1)
vocabulary = [generator.randbytes(12).hex() for _ in range(1000)]
lines = [" ".join(generator.choices(vocabulary, k=12)) for _ in range(int(sys.argv[1]))]
counts = Counter(word for line in lines for word in line.split())
for position, line in enumerate(lines):
    lines[position] = line.upper()
for word, count in counts.most_common():
    print(word, count, generator.choice(lines))
lines.clear()  # Otherwise each of the collections at exit would scan them again.
