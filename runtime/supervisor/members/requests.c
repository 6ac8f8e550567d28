#include "runtime/supervisor/members/requests.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "runtime/common/channel.h"
#include "runtime/supervisor/budget/shares.h"
#include "runtime/supervisor/members/listeners.h"
#include "runtime/supervisor/members/unserved_memory.h"
#include "runtime/supervisor/reporting/outside.h"
#include "runtime/supervisor/reporting/results.h"
#include "runtime/supervisor/state/pending_forks.h"
#include "runtime/supervisor/state/recorder.h"
#include "runtime/supervisor/state/reports.h"
#include "runtime/supervisor/storage/storage.h"

void requests_set_capacity(uint64_t capacity_pages, struct message *answer)
{
    struct error error;
    if (capacity_pages > SIZE_UNLIMITED / PAGE_BYTES)
        capacity_pages = SIZE_UNLIMITED;
    if (governor_set(run.governor, capacity_pages, &error)) {
        answer->status = -EINVAL;
        channel_set_text(answer, error.text);
    }
    shares_consult();
}

static const char *describe_status(int32_t status)
{
    return status < 0 && status > INT32_MIN ? strerror(-status) : "unknown error";
}

static void warn_of_store(const struct message *message)
{
    static bool warned;
    if (!warned)
        warn_user("cannot write to the store: %s; nothing is lost, but the run goes over its capacity",
                  message->status ? describe_status(message->status) : message->text);
    warned = true;
}

static void warn_of_slow_call(const struct message *message)
{
    static bool warned;
    if (!warned)
        warn_user("cannot tell what memory %s will use, so all of its process's is loaded for it; that is "
                  "slow, and can go over the capacity. %s",
                  message->text,
                  message->value[0] ? "'memtide doctor' shows the permission that avoids it"
                                    : "It may read from kernel TLS, AF_ALG or a network file system");
    warned = true;
}

/* False if the message is a question. */
static bool take_notice(struct member *member, const struct message *message)
{
    switch (message->kind) {
    case MESSAGE_WAKE:
        if (member->area->awaited_pages) {
            reports_refresh();
            shares_divide();
        }
        return true;
    case MESSAGE_RELEASE:
        extents_release(&member->holdings, message->value[0]);
        return true;
    case MESSAGE_FORKED:
        pending_forks_note_child(member, message->value[0], (int64_t)message->value[1]);
        return true;
    case MESSAGE_STAYING:
        member->outlives_program = true;
        return true;
    case MESSAGE_GOODBYE:
        member->said_goodbye = true;
        return true;
    case MESSAGE_STORE_ERROR:
        warn_of_store(message);
        return true;
    default:
        return false;
    }
}

static uint64_t prepare_fork(struct member *member, const struct message *message)
{
    if (message->kind == MESSAGE_RETIRE) {
        close(member->uffd);
        member->uffd = -1;
    }
    return pending_forks_add(
        &(struct inheritance){ member->process, message->value[0], extents_share(&member->holdings) });
}

static void work_out_answer(struct member *member, const struct message *message, struct message *answer)
{
    switch (message->kind) {
    case MESSAGE_DRAIN:
        recorder_drain();
        break;
    case MESSAGE_ALARM:
        shares_consult();
        break;
    case MESSAGE_CLAIM:
        answer->value[0] = storage_claim(&member->holdings, answer->extents, MESSAGE_EXTENTS);
        break;
    case MESSAGE_FORK:
    case MESSAGE_RETIRE:
        answer->value[0] = prepare_fork(member, message);
        break;
    case MESSAGE_OPEN_PATH:
        listeners_open_path();
        break;
    case MESSAGE_FATAL:
        warn_user("%s%s%s; process %d is ended", message->text, message->status ? ": " : "",
                  message->status ? describe_status(message->status) : "", member->pid);
        run.failed = true;
        break;
    case MESSAGE_SLOW_CALL:
        warn_of_slow_call(message);
        break;
    case MESSAGE_PHASE:
        recorder_phase(member, message->text);
        break;
    case MESSAGE_NOTE:
        recorder_note(member, message);
        break;
    case MESSAGE_COUNTERS:
        answer->counters = run_totals().counters;
        answer->value[0] = run.area->resident_pages;
        break;
    case MESSAGE_SET_CAPACITY:
        requests_set_capacity(message->value[0], answer);
        break;
    case MESSAGE_MEASURE:
        outside_measure(member);
        break;
    case MESSAGE_EXITING:
        outside_measure(member);
        if (!run.plan->launcher && member->pid == run.plan->first)
            results_conclude(END_SUCCESS);
        break;
    default:
        answer->status = -EPROTO;
    }
}

static bool take_userfaultfd(struct member *member, int descriptor)
{
    if (member->uffd < 0 && unserved_memory_can_guard(descriptor)) {
        member->uffd = descriptor;
        return true;
    }
    close(descriptor);
    return false;
}

bool requests_serve(struct member *member, const struct message *message, int descriptor)
{
    /* A parent waits for each child to join, so those that are pending are mostly children that died unseen.
     */
    enum { MOST_PENDING_FORKS = 16384 };
    if (message->kind == MESSAGE_GUARD)
        return take_userfaultfd(member, descriptor);
    if (descriptor >= 0) {
        close(descriptor);
        return false;
    }
    if (take_notice(member, message))
        return true;
    if ((message->kind == MESSAGE_FORK || message->kind == MESSAGE_RETIRE) &&
        pending_forks_count(member) >= MOST_PENDING_FORKS)
        return false;
    struct message answer = { .kind = MESSAGE_ANSWER };
    int connection = -1;
    reports_refresh();
    if (message->kind == MESSAGE_STORE_LINE)
        answer.status = (connection = storage_connect(member->process)) < 0 ? connection : 0;
    else
        work_out_answer(member, message, &answer);
    channel_send(member->source.descriptor, &answer, &connection, 1);
    if (connection >= 0)
        close(connection);
    return true;
}
