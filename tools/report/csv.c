#include "tools/report/csv.h"

#include <stdio_ext.h>
#include <string.h>

#include "runtime/base/escape.h"
#include "tools/report/tally.h"
#include "tools/report/walk.h"

enum { MAX_DIGITS = 20, MAX_NUMBERS_BYTES = 256 };

/* Several times as fast as printf, which would be most of the time. Ends the field. */
static inline char *put_number(char *at, uint64_t number, unsigned base)
{
    char digits[MAX_DIGITS], *first = digits + MAX_DIGITS;
    do
        *--first = "0123456789abcdef"[number % base];
    while (number /= base);
    at = mempcpy(at, first, (size_t)(digits + MAX_DIGITS - first));
    *at++ = ',';
    return at;
}

static char *put_word(char *at, const char *word)
{
    at = stpcpy(at, word);
    *at++ = ',';
    return at;
}

static void write_numbers(const struct event *event, uint32_t pid, FILE *stream)
{
    char row[MAX_NUMBERS_BYTES];
    char *at = put_word(put_number(row, event->time_ns, 10), event_kind_names[event->kind]);
    at = put_number(at, event->process, 10);
    at = put_number(at, pid, 10);
    at = put_number(at, event->thread, 10);
    at = put_number(stpcpy(at, "0x"), event->address, 16);
    at = put_number(at, event->page, 10);
    at = put_word(at, event_stalls(event) ? event_access_name(event) : "");
    at = event->value == SIZE_UNLIMITED ? put_word(at, "max") : put_number(at, event->value, 10);
    at = put_number(at, event->stack, 10);
    fwrite(row, 1, (size_t)(at - row), stream);
}

static void write_row(const struct walk *walk, const struct event *event, FILE *stream)
{
    const struct catalog *catalog = walk->catalog;
    const struct log_process *process = &catalog->processes[walk->process];
    write_numbers(event, process->pid, stream);
    escape_csv(process->name, stream);
    fputc(',', stream);
    if (walk->phase != NO_PHASE)
        escape_csv(catalog->phases.texts[walk->phase], stream);
    fputc(',', stream);
    if (event->stack) {
        uint32_t site = stacks_site(catalog->stacks, stacks_index(catalog->stacks, event->stack));
        escape_csv(stacks_site_name(catalog->stacks, site), stream);
    }
    fputc('\n', stream);
}

int csv_write_events(const struct selection *selection, FILE *stream, struct error *error)
{
    struct walk walk;
    if (walk_begin(&walk, selection->catalog, selection->filter, error))
        return -1;
    __fsetlocking(stream, FSETLOCKING_BYCALLER);
    fputs("time_ns,kind,process,pid,thread,address,page,access,value,stack,program,phase,site\n", stream);
    for (const struct log_record *record; (record = walk_next(&walk));)
        if (walk.selected)
            write_row(&walk, &record->event, stream);
    return walk_end(&walk, error);
}
