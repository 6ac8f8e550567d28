/* memtide report: a log's totals, or its events. */
#include <getopt.h>
#include <inttypes.h>

#include "runtime/log/reader.h"
#include "tools/report/tally.h"
#include "tools/verb.h"

static const char *const kinds[EVENT_KINDS] = { "",         "first_touch", "refault",   "soft_fault",
                                                "prefetch", "adopt",       "evict",     "overdue",
                                                "discard",  "withdraw",    "writeback", "share",
                                                "capacity", "map",         "unmap",     "restore" };

static void print_row(const struct event *event, uint32_t pid)
{
    printf("%" PRIu64 ",%s,%u,%u,%u,0x%" PRIx64 ",%u,%s,", event->time_ns, kinds[event->kind], event->process,
           pid, event->thread, event->address, event->page,
           !event_stalls(event)         ? ""
           : event->flags & EVENT_WRITE ? "write"
                                        : "read");
    if (event->value == SIZE_UNLIMITED)
        printf("max,%u\n", event->stack);
    else
        printf("%" PRIu64 ",%u\n", event->value, event->stack);
}

static int report(int argc, char **argv)
{
    static const struct option options[] = {
        { "json", 0, 0, 'j' }, { "csv", 0, 0, 'c' }, { "help", 0, 0, 'h' }, { 0 }
    };
    static uint32_t pids[1 << 16];
    int mode = 0;
    for (int option; (option = getopt_long(argc, argv, ":h", options, NULL)) != -1; mode = option)
        if (option == '?' || option == ':')
            return verb_bad_option(option, argv);
    if (mode == 'h')
        return puts("usage: memtide report [--json | --csv] LOG\n\nexample:\n  memtide report run.log") < 0;
    if (optind + 1 != argc)
        return fail("name one log; see 'memtide report --help'");
    struct error error;
    struct log_reader *reader = log_reader_open(argv[optind], &error);
    if (!reader)
        return fail("%s", error.text);
    struct totals recorded = { 0 }, counted = { 0 };
    if (mode == 'c')
        puts("time_ns,kind,process,pid,thread,address,page,access,value,stack");
    for (const struct log_record *record; (record = log_reader_next(reader));) {
        if (record->kind == LOG_TOTALS)
            recorded = record->totals;
        if (record->kind == LOG_PROCESS) {
            pids[record->process.process % COUNT_OF(pids)] = record->process.pid;
            counted.processes += record->process.origin != ORIGIN_EXEC;
        }
        if (record->kind != LOG_EVENT)
            continue;
        tally_event(&counted.counters, &record->event);
        counted.wall_ns = max_u64(counted.wall_ns, record->event.time_ns);
        if (mode == 'c')
            print_row(&record->event, pids[record->event.process % COUNT_OF(pids)]);
    }
    bool complete = log_reader_ending(reader, &error) == LOG_COMPLETE;
    log_reader_close(reader);
    if (!complete)
        warn_user("%s", error.text);
    if (mode == 'j') {
        json_t *object = totals_json(complete ? &recorded : &counted);
        json_dumpf(object, stdout, JSON_INDENT(2) | JSON_REAL_PRECISION(12));
        json_decref(object);
        putchar('\n');
    } else if (!mode) {
        totals_print(complete ? &recorded : &counted, stdout);
    }
    return 0;
}

VERB(report, 4, "show what faulted, when, where and from which code", report);
