/* biglog FILE EVENTS: writes the log of an imagined run, since a real one of that length takes minutes.
 *
 * One process maps 4 GiB in pieces and touches it at random, a quarter of the time all over and otherwise in
 * a hot sixteenth, under FIFO with a capacity that rises and falls. Every fault has one of many deep stacks.
 * Prints the nanoseconds that the writer took for an event. */
#include <fcntl.h>
#include <stdlib.h>

#include "runtime/base/clock.h"
#include "runtime/base/size.h"
#include "runtime/log/fields.h"
#include "runtime/log/writer.h"
#include "tools/report/tally.h"

enum {
    PAGES = 1 << 20,
    MAPPING_PAGES = 256,
    CAPACITY_PAGES = 1 << 15,
    CAPACITY_PERIOD_FAULTS = 400000,
    STACKS = 20000,
    STACK_DEPTH = 30,
    BATCH_EVENTS = 4096,
    PID = 4242,
};

enum standing { UNTOUCHED, RESIDENT, EVICTED };

#define BASE_ADDRESS ((uint64_t)0x200000000000)

static struct log_writer *writer;
static struct totals totals = { .processes = 1, .min_capacity_pages = SIZE_UNLIMITED };
static struct event batch[BATCH_EVENTS];
static uint64_t event_count, writing_ns;
static uint8_t standings[PAGES];
static uint32_t numbers[PAGES], queue[PAGES];
static uint64_t queue_head, queue_tail;

static uint32_t draw(uint32_t bound)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (uint32_t)(state >> 33) % bound;
}

static void write_batch(size_t count)
{
    uint64_t start_ns = clock_now_ns();
    for (size_t i = 0; i < count; i++)
        log_write_event(writer, &batch[i]);
    writing_ns += clock_now_ns() - start_ns;
}

static void emit(enum event_kind kind, uint32_t place, uint64_t value, uint32_t stack)
{
    struct event *event = &batch[event_count++ % BATCH_EVENTS];
    *event = (struct event){ .time_ns = totals.wall_ns,
                             .address = BASE_ADDRESS + place * PAGE_BYTES,
                             .value = value,
                             .page = numbers[place],
                             .process = kind != EVENT_CAPACITY,
                             .thread = PID,
                             .stack = stack,
                             .kind = (uint8_t)kind };
    tally_event(&totals.counters, event);
    if (event_count % BATCH_EVENTS == 0)
        write_batch(BATCH_EVENTS);
}

/* Neighbouring stacks share their outer frames, as a program's do. */
static void write_stacks(void)
{
    struct log_frame frames[STACK_DEPTH];
    log_write_module(writer, &(struct log_module){ .module = 1, .path = "imagined" });
    for (uint32_t stack = 1; stack <= STACKS; stack++) {
        for (uint32_t depth = 0; depth < STACK_DEPTH; depth++)
            frames[depth] = (struct log_frame){ 1, (uint64_t)depth << 16 | (stack >> depth / 2) % 512 * 16 };
        log_write_stack(writer, stack, frames, STACK_DEPTH);
    }
}

static void resize(uint64_t pages)
{
    totals.capacity_pages = pages;
    totals.min_capacity_pages = min_u64(totals.min_capacity_pages, pages);
    totals.max_capacity_pages = max_u64(totals.max_capacity_pages, pages);
    emit(EVENT_CAPACITY, 0, pages, 0);
    emit(EVENT_SHARE, 0, pages, 0);
}

static void fault(uint32_t place)
{
    uint64_t faults = counters_faults(&totals.counters), stall_ns = 8000 + draw(1 + draw(60000));
    if (faults % CAPACITY_PERIOD_FAULTS == 0)
        resize((uint64_t)CAPACITY_PAGES << faults / CAPACITY_PERIOD_FAULTS % 3);
    while (queue_tail - queue_head >= totals.capacity_pages) {
        uint32_t victim = queue[queue_head++ % PAGES];
        standings[victim] = EVICTED;
        emit(EVENT_EVICT, victim, 0, 0);
    }
    if (standings[place] == UNTOUCHED)
        numbers[place] = (uint32_t)totals.peak_paged_pages++;
    emit(standings[place] == UNTOUCHED ? EVENT_FIRST_TOUCH : EVENT_REFAULT, place, stall_ns,
         1 + draw(1 + draw(STACKS)));
    standings[place] = RESIDENT;
    queue[queue_tail++ % PAGES] = place;
    totals.peak_resident_pages = max_u64(totals.peak_resident_pages, queue_tail - queue_head);
    totals.wall_ns += stall_ns + draw(20000);
}

int main(int argc, char **argv)
{
    struct error error;
    uint64_t events;
    if (argc != 3 || count_parse(argv[2], &events, &error))
        return fail("usage: biglog FILE EVENTS");
    struct log_run run = {
        "biglog", "fifo", "ram", .seed = 1, .window_millionths = 750000, .stack_period = 1
    };
    writer = log_writer_open(open(argv[1], O_WRONLY | O_CREAT | O_TRUNC, 0600), &run, &error);
    if (!writer)
        return fail("%s", error.text);
    log_write_process(writer, &(struct log_process){ .process = 1, .pid = PID, .name = "biglog" });
    write_stacks();
    for (uint32_t place = 0; place < PAGES; place += MAPPING_PAGES)
        emit(EVENT_MAP, place, MAPPING_PAGES * PAGE_BYTES, 1 + draw(50));
    while (event_count < events) {
        uint32_t place = draw(draw(4) ? PAGES / 16 : PAGES);
        if (standings[place] != RESIDENT)
            fault(place);
    }
    write_batch(event_count % BATCH_EVENTS);
    log_write_totals(writer, &totals);
    int result = log_writer_flush(writer);
    log_writer_close(writer);
    printf("%.1f\n", ratio_of(writing_ns, event_count));
    return result ? fail("cannot write '%s'", argv[1]) : 0;
}
