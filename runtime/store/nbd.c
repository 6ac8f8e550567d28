/* Pages on an NBD export. Slot N lies at N * PAGE_BYTES, and the last page holds the run's mark: a random
 * number by which a server that was reached again shows that it still has this run's pages. */
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <unistd.h>

#include "runtime/base/clock.h"
#include "runtime/base/size.h"
#include "runtime/store/arena.h"
#include "runtime/store/kinds.h"
#include "runtime/store/nbd_link.h"
#include "runtime/store/store.h"

#define PATIENCE_VARIABLE "MEMTIDE_NBD_TIMEOUT"
#define DEFAULT_PATIENCE_NS (30 * NS_PER_SECOND)
#define MAX_PATIENCE_NS (86400 * NS_PER_SECOND)

/* A stalled request gets a new connection after this share of the patience. */
enum { TRIES_WHEN_STALLED = 3, NAP_US = 50000 };

struct remote {
    struct nbd_link link;
    char *uri;
    uint64_t slots;
    uint64_t patience_ns;
    char mark[PAGE_BYTES];
    pid_t user; /* the process that last moved pages */

    struct arena held; /* a bit for each slot that holds a page */
    uint64_t held_pages;

    /* A failed write costs nothing but residency, and the next one comes at once. Without a rest, each would
     * wait for a server that is away, and the time would have no bound. */
    uint64_t rest_until_ns; /* 0 while the server answers */
    bool lost;              /* for good */
    struct memtide_store_error failure;
};

static uint64_t try_deadline(const struct remote *remote)
{
    return clock_now_ns() + remote->patience_ns / TRIES_WHEN_STALLED;
}

static struct nbd_request request_for(uint64_t slot, uint32_t count, const void *from, void *to)
{
    return (struct nbd_request){
        .verb = from ? NBD_REQUEST_WRITE
                : to ? NBD_REQUEST_READ
                     : NBD_REQUEST_TRIM,
        .offset_bytes = slot * PAGE_BYTES,
        .bytes = count * PAGE_BYTES,
        .from = from,
        .to = to,
    };
}

/* -ESTALE if the export is no longer the one that was marked. */
static int check_mark(struct remote *remote, uint64_t deadline_ns, struct error *cause)
{
    char found[PAGE_BYTES];
    if (remote->link.export_bytes / PAGE_BYTES <= remote->slots)
        return -ESTALE;
    /* With no page at stake, any export will do. */
    struct nbd_request request = remote->held_pages ? request_for(remote->slots, 1, NULL, found)
                                                    : request_for(remote->slots, 1, remote->mark, NULL);
    int result = nbd_link_call(&remote->link, &request, deadline_ns, cause);
    return !result && request.to && memcmp(found, remote->mark, sizeof found) != 0 ? -ESTALE : result;
}

static int try_once(struct remote *remote, const struct nbd_request *request, uint64_t deadline_ns,
                    struct error *cause)
{
    if (!remote->link.handle) {
        int result = nbd_link_connect(&remote->link, remote->uri, deadline_ns, cause);
        if (result || (result = check_mark(remote, deadline_ns, cause))) {
            nbd_link_drop(&remote->link);
            return result;
        }
    }
    return nbd_link_call(&remote->link, request, deadline_ns, cause);
}

/* The server's own word that it will not, as opposed to a failure that may pass. */
static bool is_refusal(const struct remote *remote, int result)
{
    return remote->link.handle && (result == -ENOSPC || result == -EPERM || result == -EINVAL);
}

static void give_up(struct remote *remote, const struct nbd_request *request, int result, const char *cause)
{
    remote->lost = result == -ESTALE || request->verb == NBD_REQUEST_READ;
    remote->rest_until_ns = clock_now_ns() + remote->patience_ns;
    if (result == -ESTALE)
        memtide_store_fail(&remote->failure, "the server came back without this run's pages (empty, or "
                                             "overwritten); serve a file, which outlives a restart");
    else
        memtide_store_fail(&remote->failure, "gave up on the server after %g s (" PATIENCE_VARIABLE "): %s",
                           (double)remote->patience_ns / (double)NS_PER_SECOND, cause);
}

static int transfer(struct remote *remote, struct nbd_request request, struct memtide_store_error *error)
{
    bool hurried = request.verb == NBD_REQUEST_WRITE && remote->rest_until_ns;
    uint64_t start_ns = clock_now_ns(), end_ns = start_ns + remote->patience_ns;
    remote->user = getpid();
    while (!remote->lost && !(request.verb == NBD_REQUEST_WRITE && clock_now_ns() < remote->rest_until_ns)) {
        struct error cause;
        int result = try_once(remote, &request, min_u64(try_deadline(remote), end_ns), &cause);
        if (!result) {
            remote->rest_until_ns = 0;
            return 0;
        }
        if (is_refusal(remote, result))
            return memtide_store_fail(error, "the server refused: %s", cause.text);
        if (result == -ESTALE || hurried || clock_now_ns() + NAP_US * NS_PER_US >= end_ns)
            give_up(remote, &request, result, cause.text);
        else
            usleep(NAP_US);
    }
    *error = remote->failure;
    return -1;
}

static void note_held(struct remote *remote, uint64_t slot, uint32_t count, bool held)
{
    for (uint64_t end = min_u64(slot + count, remote->held.held_bytes * 8); slot < end; slot++) {
        unsigned char *byte = (unsigned char *)remote->held.base + slot / 8,
                      bit = (unsigned char)(1u << slot % 8);
        if (held == (bool)(*byte & bit))
            continue;
        *byte ^= bit;
        remote->held_pages = held ? remote->held_pages + 1 : remote->held_pages - 1;
    }
}

static int remote_write(void *state, uint64_t slot, const void *pages, uint32_t count,
                        struct memtide_store_error *error)
{
    struct remote *remote = state;
    if (!arena_grow(&remote->held, (slot + count) / 8 + 1))
        return memtide_store_fail(error, "out of memory");
    if (transfer(remote, request_for(slot, count, pages, NULL), error))
        return -1;
    note_held(remote, slot, count, true);
    return 0;
}

static int remote_read(void *state, uint64_t slot, void *pages, uint32_t count,
                       struct memtide_store_error *error)
{
    return transfer(state, request_for(slot, count, NULL, pages), error);
}

/* Only a courtesy to the server, so it is not tried again. */
static void remote_discard(void *state, uint64_t slot, uint32_t count)
{
    struct remote *remote = state;
    struct nbd_request request = request_for(slot, count, NULL, NULL);
    struct error cause;
    uint64_t before_pages = remote->held_pages;
    note_held(remote, slot, count, false);
    if (remote->held_pages < before_pages && remote->link.handle && remote->link.can_trim)
        nbd_link_call(&remote->link, &request, try_deadline(remote), &cause);
}

static uint64_t remote_slots(void *state)
{
    const struct remote *remote = state;
    return remote->slots;
}

static void remote_usage(void *state, struct memtide_store_usage *usage)
{
    const struct remote *remote = state;
    usage->data_bytes = usage->own_bytes = remote->held_pages * PAGE_BYTES;
}

static void remote_close(void *state)
{
    struct remote *remote = state;
    if (remote->user == getpid())
        nbd_link_leave(&remote->link);
    nbd_link_drop(&remote->link);
    arena_free(&remote->held);
    free(remote->uri);
    free(remote);
}

static int read_patience(uint64_t *patience_ns, struct error *error)
{
    const char *text = getenv(PATIENCE_VARIABLE);
    *patience_ns = DEFAULT_PATIENCE_NS;
    if (!text || !*text)
        return 0;
    if (duration_parse(text, patience_ns, error))
        return error_set(error, PATIENCE_VARIABLE ": %s", error->text);
    if (!*patience_ns || *patience_ns > MAX_PATIENCE_NS)
        return error_set(error, PATIENCE_VARIABLE ": '%s' is out of range; give more than 0, up to a day",
                         text);
    return 0;
}

/* A server that cannot be reached at the start is a mistake to report, so this is tried once. */
static int claim_export(struct remote *remote, struct error *error)
{
    if (nbd_link_connect(&remote->link, remote->uri, try_deadline(remote), error))
        return error_set(error, "cannot connect to '%s': %s; check the URI, and that the server runs",
                         remote->uri, error->text);
    if (remote->link.read_only)
        return error_set(error, "the export '%s' is read-only; serve it writable", remote->uri);
    remote->slots = excess_u64(remote->link.export_bytes / PAGE_BYTES, 1);
    if (remote->slots < STORE_GRAIN_SLOTS)
        return error_set(error, "the export '%s' has only %" PRIu64 " bytes; serve 2 MiB or more",
                         remote->uri, remote->link.export_bytes);
    uint64_t number[2];
    if (getrandom(number, sizeof number, 0) != sizeof number)
        return error_set(error, "cannot get a random number: %s", strerror(errno));
    snprintf(remote->mark, sizeof remote->mark, "memtide run %016" PRIx64 "%016" PRIx64 "\n", number[0],
             number[1]);
    if (check_mark(remote, try_deadline(remote), error))
        return error_set(error, "cannot write to '%s': %s; the export must take writes of 4096 bytes",
                         remote->uri, error->text);
    return 0;
}

static int remote_open(const struct memtide_store_config *config, void **state,
                       struct memtide_store_error *error)
{
    if (!(config->flags & MEMTIDE_STORE_OVERWRITE))
        return memtide_store_fail(error,
                                  "add --store-overwrite to agree that the export is overwritten, and all "
                                  "that it holds is lost: '%s'",
                                  config->argument);
    struct error cause;
    struct remote *remote = must_allocate(1, sizeof *remote);
    size_t uri_bytes = strlen(config->argument) + 1;
    remote->uri = memcpy(must_allocate(uri_bytes, 1), config->argument, uri_bytes);
    if (read_patience(&remote->patience_ns, &cause) || nbd_link_load(&cause) ||
        claim_export(remote, &cause)) {
        nbd_link_leave(&remote->link);
        remote_close(remote);
        return memtide_store_fail(error, "%s", cause.text);
    }
    *state = remote;
    return 0;
}

const struct memtide_store store_nbd = {
    .version = MEMTIDE_STORE_VERSION,
    .name = "nbd",
    .open = remote_open,
    .write = remote_write,
    .read = remote_read,
    .close = remote_close,
    .discard = remote_discard,
    .slots = remote_slots,
    .usage = remote_usage,
};
