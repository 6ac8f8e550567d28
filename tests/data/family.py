"""A parent, two forked children and a new program, each of which works on 4 MiB and prints its checksum."""
import os
import sys
import zlib


def checksum(blocks):
    total = 0
    for block in blocks:
        total = zlib.crc32(block, total)
    return b"%08x\n" % total


def change(blocks, step):
    for block in blocks[::step]:
        block[step] ^= 1


def fork_worker(blocks, step):
    reader, writer = os.pipe()
    if not os.fork():
        change(blocks, step)
        os.write(writer, checksum(blocks))
        os._exit(0)
    os.close(writer)
    return reader


blocks = [bytearray(b"%d" % (i + 3) ** 200 + b"text" * 850) for i in range(1050)]
if len(sys.argv) == 1:
    readers = [fork_worker(blocks, step) for step in (2, 3)]
    change(blocks, 5)
    for reader in readers:
        os.write(1, os.read(reader, 100))
        assert os.wait()[1] == 0
    assert os.spawnl(os.P_WAIT, sys.executable, sys.executable, "-S", __file__, "alone") == 0
os.write(1, checksum(blocks))
