"""Writes logs as docs/log-format.md specifies them, so that the reader is tested against the document."""
import struct

PAGE = 4096
MS = 1_000_000
UNLIMITED = 2**64 - 1
KINDS = {name: number for number, name in enumerate(
    "first_touch refault soft_fault prefetch adopt evict overdue discard withdraw writeback share capacity "
    "map unmap restore".split(), 1)}
WRITE, WAS_RESIDENT, WASTED, HEAP, STATIC = 1, 2, 4, 8, 16
FIRST, FORK, SPAWN, EXEC = range(4)


def crc32c(data):
    crc = 0xffffffff
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x82f63b78 if crc & 1 else 0)
    return crc ^ 0xffffffff


def number(value):
    return bytes([value]) if value < 0x80 else bytes([value & 0x7f | 0x80]) + number(value >> 7)


def signed(value):
    return 2 * value if value >= 0 else -2 * value - 1


def field(value):
    """A number, a text, or (from a bytearray) plain bytes."""
    if isinstance(value, int):
        return number(value)
    if not isinstance(value, bytearray):
        value = (value.encode() if isinstance(value, str) else value) + b"\0"
    return number(len(value)) + value


class Log:
    """Process N has pid 100 + N, which is also its first thread. `now` is the time of what comes next."""

    def __init__(self, command="example", policy="lru", stack_period=1, version=1):
        self.data = b"\x89MEMTIDE" + struct.pack("<I", version)
        self.blocks = self.now = 0
        self.payload = b""
        self.record(64, command, policy, "file", 1, 1_800_000_000 * 10**9, 0, 750_000, stack_period, 0)
        self.seal()

    def seal(self):
        if self.payload:
            self.data += struct.pack("<II", len(self.payload), crc32c(self.payload) ^ self.blocks)
            self.data += self.payload
            self.blocks += 1
        self.payload, self.last, self.last_time, self.last_process = b"", {}, 0, 0

    def record(self, tag, *fields):
        self.payload += number(tag) + field(bytearray(b"".join(map(field, fields))))

    def event(self, kind, address=0, page=0, value=0, flags=0, stack=0, process=1, thread=None, later=()):
        kind = KINDS.get(kind, kind)
        thread = (100 + process if process else 0) if thread is None else thread
        old = self.last.get(kind, (0,) * 5)
        self.last[kind] = (address // PAGE, page, flags, stack, thread)
        step = address // PAGE - old[0]
        fields = [signed(self.now - self.last_time), signed(step),
                  signed((page - old[1] - step + 2**31) % 2**32 - 2**31), value, flags ^ old[2],
                  stack ^ old[3], thread ^ old[4], process ^ self.last_process, address % PAGE, *later]
        self.last_time, self.last_process = self.now, process
        mask = sum(1 << bit for bit, amount in enumerate(fields) if amount)
        self.payload += b"".join(map(number, [kind, mask, *filter(None, fields)]))

    def capacity(self, pages, process=1):
        self.event("capacity", value=pages, process=0)
        self.event("share", value=pages, process=process)

    def process(self, process, name, parent=0, origin=FIRST, pid=None):
        self.record(65, self.now, process, parent, pid or 100 + process, origin, name)

    def end(self, process):
        self.record(66, self.now, process)

    def phase(self, name, process=1):
        self.record(67, self.now, process, name)

    def module(self, module, path):
        self.record(68, module, path, bytearray(b"\1" * 20))

    def stack(self, stack, *frames):
        self.record(70, stack, len(frames), *(part for frame in frames for part in frame))

    def totals(self, first_touches=0, refaults=0, later=()):
        self.record(71, self.now, first_touches, refaults, *[0] * 8, *[UNLIMITED] * 3, *[0] * 4, 1, 0,
                    *later)

    def save(self, path):
        self.seal()
        path.write_bytes(self.data)
        return path
