#include "tools/sim/peak.h"

#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/common/units.h"
#include "tools/sim/trace/file.h"
#include "tools/sim/trace/trace.h"

enum { PART_STEPS = 1 << 16 };

static int copy_all(struct input *input, int descriptor, struct error *error)
{
    while (!input_fill(input, 1, error)) {
        if (!input_waiting(input))
            return 0;
        ssize_t written = write(descriptor, input->at, input_waiting(input));
        if (written < 0)
            return error_set(error, "a percentage needs a copy of the trace, which failed: %s; set TMPDIR",
                             strerror(errno));
        input->at += written;
    }
    return -1;
}

static int make_rereadable(struct trace_options *options, struct error *error)
{
    struct stat status;
    if ((strcmp(options->path, "-") == 0 ? fstat(STDIN_FILENO, &status) : stat(options->path, &status)) ||
        S_ISREG(status.st_mode))
        return 0;
    struct input *input = file_open(options->path, error);
    if (!input)
        return -1;
    const char *folder = getenv("TMPDIR");
    char *name = text_format("%s/memtide-trace-XXXXXX", folder && *folder ? folder : "/tmp");
    int copy = mkstemp(name);
    int result = copy < 0 ? error_set(error, "cannot make %s: %s; set TMPDIR", name, strerror(errno)) : 0;
    if (!result) {
        unlink(name);
        result = copy_all(input, copy, error);
        lseek(copy, 0, SEEK_SET);
        dup2(copy, STDIN_FILENO);
        if (copy != STDIN_FILENO)
            close(copy);
        options->path = "-";
    }
    free(name);
    input_close(input);
    return result;
}

static int discard(void *context, uint32_t memory, struct sequence *part, bool last, struct error *error)
{
    (void)context, (void)memory, (void)part, (void)last, (void)error;
    return 0;
}

int peak_measure(struct trace_options *options, uint64_t *peak_pages, struct error *error)
{
    if (make_rereadable(options, error))
        return -1;
    off_t start = lseek(STDIN_FILENO, 0, SEEK_CUR);
    struct trace *trace = trace_open(options, error);
    if (!trace)
        return -1;
    struct log_facts facts = { .peak_paged_pages = 0 };
    int result =
        trace_read(trace, &(struct sink){ .take = discard, .part_steps = PART_STEPS }, &facts, error);
    trace_close(trace);
    if (strcmp(options->path, "-") == 0)
        lseek(STDIN_FILENO, start, SEEK_SET);
    *peak_pages = max_u64(1, facts.peak_paged_pages ? facts.peak_paged_pages : facts.first_touches);
    return result;
}
