/* The output of `valgrind --tool=lackey --trace-mem=yes`: "I  0401ab70,3" for a fetch, and " L", " S" or
 * " M" for a load, a store or both, among valgrind's own "==PID==" lines. */
#include <inttypes.h>
#include <string.h>

#include "runtime/common/units.h"
#include "tools/sim/trace/formats.h"

struct access {
    char kind;
    uint64_t address, bytes;
};

/* Lackey writes addresses with at least eight digits. */
static bool starts_as_access(struct span line)
{
    uint64_t address;
    if (span_bytes(line) < 3 || !*line.at || !strchr("ILSM", *line.at) || line.at[1] != ' ')
        return false;
    struct span rest = span_trim((struct span){ line.at + 1, line.end });
    return span_number((struct span){ rest.at, rest.at + min_u64(span_bytes(rest), 8) }, 16, &address);
}

static bool parse_access(struct span line, struct access *access)
{
    const char *comma = memchr(line.at, ',', span_bytes(line));
    if (!comma || comma - line.at < 3 || !*line.at || !strchr("ILSM", *line.at) || line.at[1] != ' ')
        return false;
    access->kind = *line.at;
    return span_number(span_trim((struct span){ line.at + 2, comma }), 16, &access->address) &&
           span_number((struct span){ comma + 1, line.end }, 10, &access->bytes) && access->bytes &&
           access->bytes <= PAGE_BYTES && access->address + access->bytes > access->address;
}

static bool is_valgrinds(struct span line)
{
    return span_starts_with(line, "==") || span_starts_with(line, "--") || span_starts_with(line, "SB ");
}

bool lackey_looks_like(const struct input *input)
{
    struct span sample = input_sample(input);
    struct access access;
    for (int i = 0; i < 50 && sample.at < sample.end; i++) {
        struct span line = span_trim(span_take_line(&sample));
        if (parse_access(line, &access) ||
            (span_starts_with(line, "==") && memmem(line.at, span_bytes(line), "== Lackey", 9)))
            return true;
    }
    return false;
}

static int take_access(struct access access, const struct ids *ids, struct requests *requests,
                       struct error *error)
{
    if (ids->options->data_only && access.kind == 'I') {
        note_leave_out(ids->note, "of instruction fetches", 1);
        return 0;
    }
    bool is_write = access.kind == 'S' || access.kind == 'M';
    /* Nearly every access, in traces of billions. */
    if (ids->page_bytes == PAGE_BYTES && !ids->options->end_address &&
        access.address % PAGE_BYTES + access.bytes <= PAGE_BYTES)
        return requests_access(requests, access.address / PAGE_BYTES, is_write, error);
    struct extent extent = { access.address, access.bytes, .is_write = is_write };
    return ids_request_extent(ids, extent, requests, error);
}

int lackey_read(struct reading *reading, struct error *error)
{
    struct ids ids = ids_start(reading->options, &reading->chosen_out);
    uint64_t accesses = 0, strays = 0, first_stray = 0;
    struct span line;
    struct access access;
    int got;
    ids.page_bytes = ids.page_bytes ? ids.page_bytes : PAGE_BYTES;
    reading->tells_writes = true;
    while ((got = input_read_line(reading->input, &line, error)) > 0) {
        uint64_t line_number = reading->input->lines;
        line = span_trim(line);
        if (parse_access(line, &access)) {
            accesses++;
            if (take_access(access, &ids, reading->requests, error))
                return -1;
        } else if (starts_as_access(line)) {
            return error_set(error,
                             "line %" PRIu64 ": '%.*s' is a cut or damaged access; remove the line, or "
                             "record with valgrind's --log-file",
                             line_number, SPAN_QUOTED(line));
        } else if (line.at < line.end && !is_valgrinds(line) && !span_is_comment(line) && !strays++) {
            first_stray = line_number;
        }
    }
    if (got < 0)
        return -1;
    if (!accesses)
        return error_set(error, "no accesses; record them with valgrind --tool=lackey --trace-mem=yes");
    if (strays)
        note_add(&reading->note, "line %" PRIu64 " is not lackey's, and valgrind's --log-file keeps such out",
                 first_stray);
    note_leave_out(&reading->note, "of other output", strays);
    return 0;
}
