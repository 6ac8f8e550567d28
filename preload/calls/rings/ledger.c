#include "preload/calls/rings/ledger.h"

#include <sys/mman.h>

#include "preload/arguments/arguments.h"
#include "preload/calls/memory/locking.h"
#include "runtime/os/sys.h"

enum { BUCKET_BITS = 12, FIRST_LINES = 256, NO_LINE = 0 };
enum line_kind { LINE_COUNT, LINE_PIN, LINE_EXPOSURE };

struct line {
    struct operation_key key;
    enum line_kind kind;
    uint32_t next;
    uint64_t start, amount; /* bytes, or operations */
};

static struct {
    struct line *lines;
    uint32_t room, last, free, buckets[1 << BUCKET_BITS];
    _Atomic uint32_t pins;
} ledger;

static uint32_t *bucket_of(struct operation_key key)
{
    return &ledger.buckets[(key.user_data + key.ring) * 0x9e3779b97f4a7c15U >> (64 - BUCKET_BITS)];
}

static bool has_key(const struct line *line, struct operation_key key)
{
    return line->key.ring == key.ring && line->key.user_data == key.user_data;
}

static struct line *find(struct operation_key key, enum line_kind kind, uint64_t start, uint64_t least_amount)
{
    for (uint32_t at = *bucket_of(key); at != NO_LINE; at = ledger.lines[at].next) {
        struct line *line = &ledger.lines[at];
        if (has_key(line, key) && line->kind == kind && line->start == start && line->amount >= least_amount)
            return line;
    }
    return NULL;
}

static void grow(void)
{
    uint32_t room = ledger.room ? 2 * ledger.room : FIRST_LINES;
    uint64_t bytes = room * sizeof(struct line);
    long lines = ledger.room ? sys_call(SYS_mremap, ledger.lines, bytes / 2, bytes, MREMAP_MAYMOVE)
                             : sys_mmap(0, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (sys_failed(lines))
        gate_give_up("cannot keep track of the program's io_uring operations", lines);
    ledger.lines = (struct line *)lines;
    ledger.room = room;
}

static void add(struct line line)
{
    uint32_t at = ledger.free;
    if (at != NO_LINE)
        ledger.free = ledger.lines[at].next;
    else if ((at = ++ledger.last) >= ledger.room)
        grow();
    line.next = *bucket_of(line.key);
    ledger.lines[at] = line;
    *bucket_of(line.key) = at;
    ledger.pins += line.kind != LINE_COUNT;
}

static void remove_line(uint32_t *link, bool is_child)
{
    uint32_t at = *link;
    struct line *line = &ledger.lines[at];
    if (line->kind == LINE_PIN)
        locking_pin(line->start, line->amount, UNPIN_FOR_MUTEX);
    if (line->kind == LINE_EXPOSURE && !is_child)
        arguments_end_exposure();
    ledger.pins -= line->kind != LINE_COUNT;
    *link = line->next;
    *line = (struct line){ .next = ledger.free };
    ledger.free = at;
}

void ledger_begin(struct operation_key key)
{
    struct line *count = find(key, LINE_COUNT, 0, 0);
    if (count)
        count->amount++;
    else
        add((struct line){ .key = key, .kind = LINE_COUNT, .amount = 1 });
}

void ledger_end(struct operation_key key)
{
    struct line *count = find(key, LINE_COUNT, 0, 0);
    if (!count || --count->amount)
        return;
    for (uint32_t *link = bucket_of(key); *link != NO_LINE;)
        if (has_key(&ledger.lines[*link], key))
            remove_line(link, false);
        else
            link = &ledger.lines[*link].next;
}

/* A mutex's pin is the kind that is counted. */
void ledger_pin(struct operation_key key, uint64_t start, uint64_t bytes)
{
    bytes = page_ceiling(start + bytes) - page_floor(start);
    start = page_floor(start);
    if (find(key, LINE_PIN, start, bytes))
        return;
    add((struct line){ .key = key, .kind = LINE_PIN, .start = start, .amount = bytes });
    locking_pin(start, bytes, PIN_FOR_MUTEX);
}

void ledger_expose(struct operation_key key, uint8_t opcode)
{
    if (find(key, LINE_EXPOSURE, 0, 0))
        return;
    add((struct line){ .key = key, .kind = LINE_EXPOSURE });
    arguments_begin_exposure("io_uring operation", opcode, 10);
}

void ledger_expose_all(uint8_t opcode)
{
    for (uint32_t at = NO_LINE + 1; at <= ledger.last; at++)
        if (ledger.lines[at].kind == LINE_COUNT && ledger.lines[at].amount)
            ledger_expose(ledger.lines[at].key, opcode);
}

bool ledger_has_pins(void)
{
    return ledger.pins;
}

void ledger_forget_ring(uint32_t ring, bool is_child)
{
    for (uint32_t *bucket = ledger.buckets; ledger.room && bucket < ledger.buckets + COUNT_OF(ledger.buckets);
         bucket++)
        for (uint32_t *link = bucket; *link != NO_LINE;)
            if (ledger.lines[*link].key.ring == ring)
                remove_line(link, is_child);
            else
                link = &ledger.lines[*link].next;
}
