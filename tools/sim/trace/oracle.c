/* libCacheSim's oracleGeneral. It has no header, so a file is recognised by its next-access fields, which
 * in other data are nearly always absurd. LFD works out its own, as they are wrong in a part of a trace. */
#include <inttypes.h>
#include <string.h>

#include "runtime/common/units.h"
#include "tools/sim/trace/file.h"
#include "tools/sim/trace/formats.h"

struct __attribute__((packed)) record {
    uint32_t time_seconds;
    uint64_t id;
    uint32_t size_bytes;
    int64_t next_access;
};

static struct record record_at(const char *at)
{
    struct record record;
    memcpy(&record, at, sizeof record);
    return record;
}

static bool is_plausible(struct record record)
{
    bool blank = !(record.time_seconds | record.id | record.size_bytes | (uint64_t)record.next_access);
    return !blank &&
           (record.next_access == INT64_MAX || (uint64_t)record.next_access + 2 < (uint64_t)1 << 40);
}

/* Text in UTF-32 has small numbers everywhere, but unlike these records no word that is zero. */
static bool is_wide_text(const struct input *input)
{
    uint32_t words[sizeof(struct record) / sizeof(uint32_t)];
    memcpy(words, input->at, sizeof words);
    for (size_t i = 0; i < COUNT_OF(words); i++)
        if (!words[i] || words[i] > UINT16_MAX)
            return false;
    return true;
}

bool oracle_looks_like(const struct input *input)
{
    size_t count = min_u64(input_waiting(input) / sizeof(struct record), 16);
    for (size_t i = 0; i < count; i++)
        if (!is_plausible(record_at(input->at + i * sizeof(struct record))))
            return false;
    return count > 0 && !is_wide_text(input);
}

static int check_whole(uint64_t bytes, struct error *error)
{
    if (bytes % sizeof(struct record))
        return error_set(
            error,
            "the file is cut short: record %" PRIu64 " has %" PRIu64 " of oracleGeneral's %zu bytes; "
            "copy it again",
            bytes / sizeof(struct record) + 1, bytes % sizeof(struct record), sizeof(struct record));
    return 0;
}

int oracle_read(struct reading *reading, struct error *error)
{
    struct input *input = reading->input;
    struct requests *requests = reading->requests;
    uint64_t count = 0, page_bytes = reading->options->page_bytes;
    uint32_t first_seconds = 0, last_seconds = 0;
    bool wants_time = requests->feed.sink->wants_time;
    /* Where the size tells, a long file need not be read to be refused. */
    if (oracle_looks_like(input) && check_whole(file_bytes_left(input), error))
        return -1;
    for (;; input->at += sizeof(struct record)) {
        if (input_fill(input, sizeof(struct record), error))
            return -1;
        if (input_waiting(input) < sizeof(struct record))
            break;
        struct record record = record_at(input->at);
        if (!count++)
            first_seconds = last_seconds = record.time_seconds;
        if (!is_plausible(record))
            return error_set(error,
                             "record %" PRIu64 " is not oracleGeneral; the file is damaged, or of another "
                             "format",
                             count);
        if (wants_time && record.time_seconds > last_seconds) {
            last_seconds = record.time_seconds;
            if (requests_value(requests, STEP_TIME, (last_seconds - first_seconds) * NS_PER_SECOND, error))
                return -1;
        }
        if (requests_id(requests, page_bytes ? record.id / page_bytes : record.id, error))
            return -1;
    }
    return check_whole(count * sizeof(struct record) + input_waiting(input), error);
}
