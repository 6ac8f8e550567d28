/* What is written is read back; of a cut or damaged log, a prefix and never a wrong record. */
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "runtime/common/units.h"
#include "runtime/log/format.h"
#include "runtime/log/reader.h"
#include "tests/unit/suite.h"

struct bytes {
    uint8_t *data;
    size_t count, offset;
    size_t most_a_read;
};

static ssize_t read_bytes(void *context, void *buffer, size_t wanted)
{
    struct bytes *bytes = context;
    size_t count = min_u64(min_u64(wanted, bytes->most_a_read), bytes->count - bytes->offset);
    memcpy(buffer, bytes->data + bytes->offset, count);
    bytes->offset += count;
    return (ssize_t)count;
}

/* Of any magnitude, and often 0 or all ones. */
static uint64_t draw(unsigned *seed)
{
    uint64_t bits = 0;
    for (int part = 0; part < 3; part++)
        bits = bits << 30 ^ (uint64_t)rand_r(seed);
    int shift = rand_r(seed) % 80;
    return shift < 64 ? bits >> shift : shift < 72 ? 0 : UINT64_MAX;
}

static struct event draw_event(unsigned *seed)
{
    uint64_t parts[9];
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        parts[i] = draw(seed);
    return (struct event){ parts[0],           parts[1],
                           parts[2],           (uint32_t)parts[3],
                           (uint32_t)parts[4], (uint32_t)parts[5],
                           (uint32_t)parts[6], (uint8_t)(1 + parts[7] % (EVENT_KINDS - 1)),
                           (uint8_t)parts[8] };
}

static struct log_writer *begin(int *file)
{
    struct error error;
    *file = memfd_create("log", 0);
    struct log_writer *writer = log_writer_open(dup(*file), &(struct log_run){ .policy = "lru" }, &error);
    ck_assert_ptr_nonnull(writer);
    return writer;
}

static struct bytes finish(struct log_writer *writer, int file)
{
    log_writer_close(writer);
    size_t count = (size_t)lseek(file, 0, SEEK_END);
    struct bytes bytes = { must_allocate(count, 1), count, 0, SIZE_MAX };
    ck_assert_int_eq(pread(file, bytes.data, count, 0), (ssize_t)count);
    close(file);
    return bytes;
}

static struct bytes write_events(size_t count)
{
    int file;
    unsigned seed = 1;
    struct log_writer *writer = begin(&file);
    for (size_t i = 0; i < count; i++) {
        struct event event = draw_event(&seed);
        log_write_event(writer, &event);
    }
    log_write_totals(writer, &(struct totals){ 0 });
    return finish(writer, file);
}

/* How many events come back, all of which must be the written ones. A refused header counts as damage. */
static size_t read_events(struct bytes bytes, enum log_ending *ending)
{
    struct error error;
    struct log_reader *reader = log_reader_open_source(read_bytes, &bytes, "log", &error);
    unsigned seed = 1;
    size_t count = 0;
    *ending = LOG_DAMAGED;
    if (!reader)
        return 0;
    for (const struct log_record *record; (record = log_reader_next(reader)) && record->kind == LOG_EVENT;
         count++) {
        struct event expected = draw_event(&seed);
        if (memcmp(&record->event, &expected, offsetof(struct event, flags) + 1) != 0)
            ck_abort_msg("event %zu differs", count);
    }
    ck_assert_ptr_null(log_reader_next(reader));
    *ending = log_reader_ending(reader, &error);
    log_reader_close(reader);
    return count;
}

START_TEST(checksum_is_crc32c)
{
    ck_assert_uint_eq(log_checksum((const uint8_t *)"123456789", 9, 0), 0xe3069283);
}
END_TEST

START_TEST(any_event_comes_back_through_any_size_of_read)
{
    enum log_ending ending;
    struct bytes bytes = write_events(50000);
    for (bytes.most_a_read = 1; bytes.most_a_read < 1 << 22; bytes.most_a_read *= 37) {
        ck_assert_uint_eq(read_events(bytes, &ending), 50000);
        ck_assert_int_eq(ending, LOG_COMPLETE);
    }
    free(bytes.data);
}
END_TEST

START_TEST(a_cut_or_a_flipped_bit_is_seen_and_costs_one_block)
{
    enum log_ending ending;
    struct bytes bytes = write_events(300), cut = bytes;
    size_t before = 0;
    for (cut.count = 0; cut.count < bytes.count; cut.count += 1 + cut.count % 13) {
        size_t count = read_events(cut, &ending);
        ck_assert(ending != LOG_COMPLETE && count >= before && (count || cut.count < 4300));
        before = count;
        bytes.data[cut.count] ^= (uint8_t)(1 << cut.count % 8);
        ck_assert(read_events(bytes, &ending) == count && ending != LOG_COMPLETE);
        bytes.data[cut.count] ^= (uint8_t)(1 << cut.count % 8);
    }
    ck_assert_uint_gt(before, 150);
    free(bytes.data);
}
END_TEST

START_TEST(the_largest_records_are_cut_to_the_limits)
{
    static struct log_frame frames[LOG_MAX_FRAMES + 1];
    static char name[100000];
    struct error error;
    int file;
    memset(frames, 0xff, sizeof frames);
    memset(name, 'n', sizeof name - 1);
    struct log_writer *writer = begin(&file);
    for (int i = 0; i < 5; i++) {
        log_write_phase(writer, 1, 2, name);
        log_write_stack(writer, 3, frames, COUNT_OF(frames));
    }
    struct bytes bytes = finish(writer, file);
    struct log_reader *reader = log_reader_open_source(read_bytes, &bytes, "log", &error);
    for (int i = 0; i < 5; i++) {
        ck_assert_uint_eq(strlen(log_reader_next(reader)->phase.name), 16384);
        const struct log_stack *stack = &log_reader_next(reader)->stack;
        ck_assert(stack->count == LOG_MAX_FRAMES && stack->frames[LOG_MAX_FRAMES - 1].offset == UINT64_MAX);
    }
    log_reader_close(reader);
    free(bytes.data);
}
END_TEST

static void describe(const struct log_record *record, FILE *text)
{
    const struct event *event = &record->event;
    const struct log_process *process = &record->process;
    const struct log_module_map *map = &record->module_map;
    if (record->kind == LOG_EVENT)
        fprintf(text, "%lu %lx %lu %u %u %u %u %u %u", event->time_ns, event->address, event->value,
                event->page, event->process, event->thread, event->stack, event->kind, event->flags);
    if (record->kind == LOG_PROCESS)
        fprintf(text, "process %lu %u %u %u %u %s", process->time_ns, process->process, process->parent,
                process->pid, process->origin, process->name);
    if (record->kind == LOG_PROCESS_END || record->kind == LOG_PHASE)
        fprintf(text, "mark %lu %u '%s'", record->phase.time_ns, record->phase.process, record->phase.name);
    if (record->kind == LOG_MODULE)
        fprintf(text, "module %u %s ", record->module.module, record->module.path);
    for (uint32_t i = 0; record->kind == LOG_MODULE && i < record->module.build_id_bytes; i++)
        fprintf(text, "%02x", record->module.build_id[i]);
    if (record->kind == LOG_MODULE_MAP)
        fprintf(text, "map %u %u %lx %lx %lx", map->process, map->module, map->start, map->end, map->bias);
    for (uint32_t i = 0; record->kind == LOG_STACK && i < record->stack.count; i++)
        fprintf(text, "%u:%u+%lx ", record->stack.stack, record->stack.frames[i].module,
                record->stack.frames[i].offset);
    fputc('\n', text);
}

/* The sample is a run of tests/report/phased.c by release 0.1.0. Neither it nor these values may change. */
START_TEST(the_sample_of_version_1_has_its_exact_contents)
{
    struct error error;
    struct log_reader *reader = log_reader_open("tests/data/log/version1.log", &error);
    ck_assert_msg(reader, "%s", error.text);
    const struct log_run *run = log_reader_run(reader);
    ck_assert(!strcmp(run->command, "./phased") && !strcmp(run->policy, "lru") &&
              !strcmp(run->store, "file"));
    ck_assert(run->seed == 1 && run->window_millionths == 750000 && run->stack_period == 1 &&
              !run->readahead);
    char *text;
    size_t length;
    FILE *stream = open_memstream(&text, &length);
    for (const struct log_record *record; (record = log_reader_next(reader));)
        describe(record, stream);
    fclose(stream);
    static const char *const lines[] = {
        "\nprocess 87851691 2 1 28261 1 phased\n",
        "\nmodule 4 [vdso] d6cc669c0186ed2e0fcef74c4ac1609738458f73\n",
        "\nmap 1 1 559d8aae0000 559d8aae4070 559d8aae0000\n",
        "\n5:1+11d4 5:2+891f4 5:2+1098eb \n",
        "\nmark 164071233 1 'squeezed'\n",
        "\n22147374 210000001000 55966 1 1 28258 2 1 1\n",
    };
    for (size_t i = 0; i < COUNT_OF(lines); i++)
        ck_assert_msg(strstr(text, lines[i]), "missing: %s", lines[i]);
    ck_assert_uint_eq(log_checksum((const uint8_t *)text, length, 0), 0x6859603f);
    ck_assert_int_eq(log_reader_ending(reader, &error), LOG_COMPLETE);
    log_reader_close(reader);
    free(text);
}
END_TEST

void suite_fill(TCase *tests)
{
    tcase_add_test(tests, checksum_is_crc32c);
    tcase_add_test(tests, any_event_comes_back_through_any_size_of_read);
    tcase_add_test(tests, a_cut_or_a_flipped_bit_is_seen_and_costs_one_block);
    tcase_add_test(tests, the_largest_records_are_cut_to_the_limits);
    tcase_add_test(tests, the_sample_of_version_1_has_its_exact_contents);
}
