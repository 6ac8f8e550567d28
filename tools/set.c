/* memtide set: show or change the capacity in a control file. */
#include <errno.h>
#include <getopt.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "runtime/base/size.h"
#include "runtime/capacity/control_file.h"
#include "runtime/supervisor/reporting/status.h"
#include "tools/doctor/user.h"
#include "tools/path_owner.h"
#include "tools/verb.h"

enum { EXIT_DOES_NOT_FIT = 1 };

#define LONGEST_PAUSE_NS (20 * NS_PER_MS)

/* A shrink that frees no page for this long is stuck. */
#define STUCK_NS (5 * NS_PER_SECOND)

static const char help[] =
    "usage: memtide set FILE [SIZE] [--wait]\n"
    "       memtide set --load FILE|PID\n"
    "Show or change the capacity of the run that was started with --control FILE.\n"
    "\n"
    "  -w, --wait          return once the resident set fits\n"
    "  -t, --timeout TIME  wait, but no longer than this (while it shrinks, for ever)\n"
    "  -l, --load          lift the capacity and bring every page back, for a debugger\n"
    "  -h, --help          show this help\n"
    "\n"
    "SIZE is like 64M, 1.5G, 4096p or max. The status is 1 if the run does not come to fit.\n"
    "\n"
    "Examples:\n"
    "  memtide set cap              # print the capacity\n"
    "  memtide set cap 16M --wait   # shrink, and return when the memory is free\n"
    "  memtide set --load 4242      # let gdb read all values of the run that has this process\n";

struct request {
    const char *path, *size;
    const char *file; /* what to open: the path, or `held` */
    char held[32];
    bool waits, loads;
    uint64_t timeout_ns;
};

static int give_up(const struct status *status, uint64_t capacity_pages, const char *reason)
{
    warn_user("the run still holds %s, over the capacity of %s: %s",
              size_format_pages(status->resident_pages).text, size_format_pages(capacity_pages).text, reason);
    return EXIT_DOES_NOT_FIT;
}

/* The file is read again each time, since another writer may overtake this one. */
static int wait_for_fit(int connection, const struct request *request, uint64_t pages)
{
    static struct status status;
    uint64_t least_resident_pages = UINT64_MAX, waited_ns = 0, progress_ns = 0;
    while (status_read(connection, &status) == 0) {
        struct control_content content;
        if (status.fits && status.totals.capacity_pages <= max_u64(pages, FLOOR_PAGES))
            return 0;
        control_file_read(request->file, &content);
        if (content.state == CONTROL_SIZE && content.pages > pages)
            return give_up(&status, pages, "meanwhile a larger size was written to the file");
        if (status.resident_pages < least_resident_pages) {
            least_resident_pages = status.resident_pages;
            progress_ns = waited_ns;
        }
        if (waited_ns >= request->timeout_ns)
            return give_up(&status, pages, "the time is up");
        if (request->timeout_ns == UINT64_MAX && waited_ns - progress_ns >= STUCK_NS)
            return give_up(
                &status, pages,
                status.totals.store_errors
                    ? "its store is full or failing"
                    : "the rest is locked, under I/O, held by a stopped process, or the least that its "
                      "processes need");
        uint64_t pause_ns = min_u64(waited_ns / 8 + NS_PER_MS / 2, LONGEST_PAUSE_NS);
        usleep((useconds_t)(pause_ns / NS_PER_US));
        waited_ns += pause_ns;
    }
    /* The run has ended, and holds nothing. */
    return 0;
}

/* Root acts as the user who decides where the path leads, if there is one. */
static int choose_rights(struct request *request)
{
    static struct user user;
    struct path_owner owner = { .file = -1 };
    struct error error;
    char number[16];
    if (!geteuid() && path_owner_find(request->path, request->size, &owner))
        return fail("cannot %s the control file %s: %s; check its path", request->size ? "write" : "read",
                    request->path, strerror(errno));
    snprintf(request->held, sizeof request->held, CONTROL_OPEN_FILE "%d", owner.file);
    request->file = owner.file < 0 ? request->path : request->held;
    snprintf(number, sizeof number, "%u", owner.user);
    if (owner.user && (user_find(number, &user, &error) || user_become(&user, &error)))
        return fail("%s belongs to another user: %s", request->path, error.text);
    return 0;
}

/* With the name that the user knows. */
static int fail_on_file(const struct request *request, const struct error *error)
{
    const char *name = strstr(error->text, request->file);
    if (!name)
        return fail("%s", error->text);
    return fail("%.*s%s%s", (int)(name - error->text), error->text, request->path,
                name + strlen(request->file));
}

static int read_size(const struct request *request, uint64_t *pages)
{
    struct control_content content;
    control_file_read(request->file, &content);
    *pages = content.pages;
    return content.state == CONTROL_SIZE ? 0 : fail_on_file(request, &content.problem);
}

static int write_size(const struct request *request, uint64_t pages, bool followed)
{
    struct error error;
    if (control_file_write(request->file, size_spell_pages(pages).text, &error) < 0)
        return fail_on_file(request, &error);
    if (pages < FLOOR_PAGES)
        warn_user("'%s' is too small to make progress; a run raises it to the floor, %s", request->size,
                  size_format_pages(FLOOR_PAGES).text);
    if (!followed)
        warn_user("no run of yours follows %s; one that starts with --control will", request->path);
    return 0;
}

static int show(struct request *request)
{
    uint64_t pages;
    if (choose_rights(request) || read_size(request, &pages))
        return EXIT_OWN_FAILURE;
    return puts(size_spell_pages(pages).text) < 0 ? EXIT_OWN_FAILURE : 0;
}

static int change(struct request *request)
{
    struct error error;
    uint64_t pages = 0;
    if (request->size && size_parse_pages(request->size, &pages, &error) < 0)
        return fail("%s", error.text);
    /* First, since the run may be root's, and admit no other user. */
    int connection = status_connect(request->path, &error);
    if (connection < 0 && request->waits)
        return fail("%s; check the name, or leave out --wait to write the file for a later run", error.text);
    int result = choose_rights(request);
    if (result == 0)
        result = request->size ? write_size(request, pages, connection != STATUS_NO_RUN)
                               : read_size(request, &pages);
    if (result == 0 && request->waits)
        result = wait_for_fit(connection, request, pages);
    if (connection >= 0)
        close(connection);
    return result;
}

static int wait_for_load(int connection, const struct request *request)
{
    static struct status status;
    uint64_t most_resident_pages = 0, progress_ns = 0;
    for (uint64_t waited_ns = 0; !status_read(connection, &status); waited_ns += LONGEST_PAUSE_NS) {
        if (status.resident_pages > most_resident_pages) {
            most_resident_pages = status.resident_pages;
            progress_ns = waited_ns;
        }
        const char *reason = status.totals.capacity_pages != SIZE_UNLIMITED
                                 ? "a schedule or a rule sets the run's capacity"
                             : !status.is_loading               ? ""
                             : waited_ns >= request->timeout_ns ? "the time is up"
                             : request->timeout_ns == UINT64_MAX && waited_ns - progress_ns >= STUCK_NS
                                 ? "a pager is stopped, or its program is stopped inside a memory call"
                                 : NULL;
        if (reason && *reason)
            warn_user("not every page is back: %s", reason);
        if (reason)
            return *reason ? EXIT_DOES_NOT_FIT : 0;
        usleep(LONGEST_PAUSE_NS / NS_PER_US);
    }
    return fail("the run has ended");
}

static int load(const struct request *request)
{
    struct error error;
    if (request->size)
        return fail("--load lifts the capacity, so it takes no size");
    int connection = status_connect(request->path, &error);
    if (connection < 0)
        return fail("%s", error.text);
    int result =
        status_load(connection, &error) ? fail("%s", error.text) : wait_for_load(connection, request);
    close(connection);
    return result;
}

static int set_run(int argc, char **argv)
{
    static const struct option options[] = {
        { "wait", no_argument, NULL, 'w' },
        { "timeout", required_argument, NULL, 't' },
        { "load", no_argument, NULL, 'l' },
        { "help", no_argument, NULL, 'h' },
        { NULL, 0, NULL, 0 },
    };
    struct request request = { .timeout_ns = UINT64_MAX };
    struct error error;
    for (int option; (option = getopt_long(argc, argv, ":wt:lh", options, NULL)) != -1;) {
        if (option == 'h')
            return fputs(help, stdout) < 0 ? EXIT_OWN_FAILURE : 0;
        if (option != 'w' && option != 't' && option != 'l')
            return verb_bad_option(option, argv);
        if (option == 't' && duration_parse(optarg, &request.timeout_ns, &error) < 0)
            return fail("--timeout: %s", error.text);
        request.waits = true;
        request.loads |= option == 'l';
    }
    if (argc - optind < 1 || argc - optind > 2)
        return fail("set takes a control file and perhaps one size, as in 'memtide set cap 16M'");
    request.path = argv[optind];
    request.size = argv[optind + 1];
    if (request.loads)
        return load(&request);
    return request.size || request.waits ? change(&request) : show(&request);
}

VERB(set, 2, "show or change a run's capacity", set_run);
