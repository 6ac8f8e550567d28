/* The output of `perf script`. A sample is a line with the command, which may hold spaces, the time, the
 * event and a colon, and then either "address=0x..." or addresses in hexadecimal, each perhaps with its
 * symbol. Of two addresses the first is the data's. One alone is the instruction's, unless a call chain
 * follows or it has no symbol. */
#include <inttypes.h>

#include "runtime/common/units.h"
#include "tools/sim/trace/formats.h"

enum { SAMPLE_LINES = 4096, PERF_ADDRESS_WIDTH = 16, PAGE_FAULT_WRITES = 2 };

struct sample {
    size_t addresses;
    uint64_t address; /* the first */
    bool has_symbol, is_named;
    enum operation operation;
};

static bool is_time(struct span word)
{
    return span_bytes(word) > 4 && word.end[-1] == ':' && memchr(word.at, '.', span_bytes(word)) &&
           span_is_made_of((struct span){ word.at, word.end - 1 }, "0123456789.");
}

static bool is_event(struct span word)
{
    uint64_t number;
    return span_bytes(word) > 2 && word.end[-1] == ':' && *word.at >= 'a' && *word.at <= 'z' &&
           !ids_number((struct span){ word.at, word.end - 1 }, true, &number);
}

/* What follows the time and the event, or the one of them that is there; NULL if this is no sample. */
static const char *find_fields(struct span line)
{
    const char *fields = NULL;
    for (struct span word; word = span_take_word(&line), span_bytes(word);) {
        if (is_time(word) && !fields) {
            fields = word.end;
        } else if (is_event(word) && (fields || memmem(word.at, span_bytes(word), "fault", 5) ||
                                      memmem(word.at, span_bytes(word), "mem-", 4))) {
            return word.end;
        } else if (fields && !span_is_made_of(word, "0123456789")) {
            break;
        }
    }
    return fields;
}

static bool take_value(struct span word, const char *key, uint64_t *value)
{
    return span_starts_with(word, key) &&
           ids_number((struct span){ word.at + strlen(key), word.end }, true, value);
}

/* perf pads an address to 16 places, which tells it from a symbol such as "add". */
static bool parse_sample(struct span line, struct sample *sample)
{
    const char *fields = find_fields(line);
    *sample = (struct sample){ .addresses = 0 };
    if (!fields)
        return false;
    if (memmem(line.at, (size_t)(fields - line.at), "stores", 6))
        sample->operation = OPERATION_WRITE;
    else if (memmem(line.at, (size_t)(fields - line.at), "loads", 5))
        sample->operation = OPERATION_READ;
    line.at = fields;
    for (struct span word; word = span_take_word(&line), span_bytes(word); fields = word.end) {
        uint64_t value;
        if (take_value(word, "address=", &sample->address)) {
            sample->is_named = true;
        } else if (take_value(word, "error_code=", &value)) {
            sample->operation = value & PAGE_FAULT_WRITES ? OPERATION_WRITE : OPERATION_READ;
        } else if ((word.end - fields >= PERF_ADDRESS_WIDTH || span_bytes(word) >= 6) && !sample->is_named &&
                   ids_number(word, true, &value)) {
            sample->address = sample->addresses++ ? sample->address : value;
        } else {
            sample->has_symbol = true;
        }
    }
    return true;
}

static bool is_in_chain(struct span line)
{
    uint64_t address;
    return span_starts_with(line, "\t") && span_number(span_take_word(&line), 16, &address);
}

bool perf_looks_like(const struct input *input)
{
    struct span rest = input_sample(input);
    size_t samples = 0, others = 0;
    struct sample sample;
    for (int i = 0; i < SAMPLE_LINES && samples + others < 20 && rest.at < rest.end; i++) {
        struct span line = span_take_line(&rest), trimmed = span_trim(line);
        if (!span_bytes(trimmed) || span_is_comment(trimmed) || is_in_chain(line))
            continue;
        bool has_chain = is_in_chain((struct span){ rest.at, rest.end });
        if (parse_sample(line, &sample) && (sample.addresses || sample.is_named || has_chain))
            samples++;
        else
            others++;
    }
    return samples > others;
}

static int take_sample(struct reading *reading, const struct ids *ids, const struct sample *sample,
                       struct error *error)
{
    struct input *input = reading->input;
    if (!sample->is_named && sample->addresses < 2) {
        if (sample->has_symbol && input_fill(input, 2 * PERF_ADDRESS_WIDTH, error))
            return -1;
        if (!sample->addresses ||
            (sample->has_symbol && !is_in_chain((struct span){ input->at, input->end })))
            return error_set(error,
                             "perf shows where the instruction is, but not what it touched; record with "
                             "'perf record -d' and print with 'perf script -F +addr', or pick a column "
                             "with --column and add --page-size 4K");
    }
    if (!sample->address && !sample->is_named) {
        note_leave_out(&reading->note, "with no address", 1);
        return 0;
    }
    reading->tells_writes |= sample->operation != OPERATION_UNKNOWN;
    struct extent extent = { sample->address, 1, .is_write = sample->operation == OPERATION_WRITE };
    return ids_request_extent(ids, extent, reading->requests, error);
}

int perf_read(struct reading *reading, struct error *error)
{
    struct ids ids = ids_start(reading->options, &reading->note);
    struct span line;
    struct sample sample;
    int got;
    ids.hex = true;
    ids.page_bytes = ids.page_bytes ? ids.page_bytes : PAGE_BYTES;
    while ((got = input_read_line(reading->input, &line, error)) > 0) {
        if (!span_bytes(span_trim(line)))
            continue;
        if (is_in_chain(line))
            note_leave_out(&reading->note, "of call chains", 1);
        else if (span_is_comment(span_trim(line)))
            note_leave_out(&reading->note, "of comment", 1);
        else if (!parse_sample(line, &sample))
            note_leave_out(&reading->note, "with no sample", 1);
        else if (take_sample(reading, &ids, &sample, error))
            return error_set(error, "line %" PRIu64 ": %s", reading->input->lines, error->text);
    }
    note_add(&reading->note, "read as perf script's samples; their data addresses are ");
    ids_describe(&ids);
    return got;
}
