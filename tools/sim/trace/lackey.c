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
    struct span sample = span_sample(input);
    struct access access;
    for (int i = 0; i < 50 && sample.at < sample.end; i++) {
        struct span line = span_trim(span_take_line(&sample));
        if (parse_access(line, &access) ||
            (span_starts_with(line, "==") && memmem(line.at, span_bytes(line), "== Lackey", 9)))
            return true;
    }
    return false;
}

static int take_access(struct access access, const struct trace_options *options, struct requests *requests,
                       struct error *error)
{
    if ((options->data_only && access.kind == 'I') || access.address < options->first_address ||
        access.address > options->last_address)
        return 0;
    uint64_t first = access.address / PAGE_BYTES, last = (access.address + access.bytes - 1) / PAGE_BYTES;
    if (requests_id(requests, first, error))
        return -1;
    return last == first ? 0 : requests_id(requests, last, error);
}

int lackey_read(struct input *input, const struct trace_options *options, struct requests *requests,
                struct error *error)
{
    uint64_t line_number = 0, accesses = 0, strays = 0, first_stray = 0;
    struct span line;
    struct access access;
    int got;
    while ((got = span_read_line(input, &line, &line_number, error)) > 0) {
        line = span_trim(line);
        if (line_number <= options->skip_lines)
            continue;
        if (parse_access(line, &access)) {
            accesses++;
            if (take_access(access, options, requests, error))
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
        warn_user("line %" PRIu64 " is not lackey's, and is skipped (%" PRIu64 " such in all); valgrind's "
                  "--log-file keeps the program's output out",
                  first_stray, strays);
    return 0;
}
