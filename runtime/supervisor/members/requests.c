#include "runtime/supervisor/members/requests.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "runtime/common/channel.h"
#include "runtime/supervisor/budget/shares.h"
#include "runtime/supervisor/members/listeners.h"
#include "runtime/supervisor/reporting/results.h"
#include "runtime/supervisor/state/pending_forks.h"
#include "runtime/supervisor/state/recorder.h"
#include "runtime/supervisor/state/reports.h"
#include "runtime/supervisor/storage/storage.h"

void requests_set_capacity(uint64_t capacity_pages, struct message *answer)
{
    struct error error;
    if (governor_set(run.governor, capacity_pages, &error)) {
        answer->status = -EINVAL;
        channel_set_text(answer, error.text);
    }
    shares_consult();
}

static void warn_of_store(const struct message *message)
{
    static bool warned;
    if (!warned)
        warn_user("cannot write to the store: %s; nothing is lost, but the run goes over its capacity",
                  message->status ? strerror(-message->status) : message->text);
    warned = true;
}

static void note_child(const struct member *member, uint64_t fork_number, int64_t pid)
{
    if (pid < 0)
        pending_forks_cancel(fork_number);
    else if (member->pager_thread)
        pending_forks_note_child(fork_number, (pid_t)pid);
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
        note_child(member, message->value[0], (int64_t)message->value[1]);
        return true;
    case MESSAGE_THREAD_EXIT:
        member->leaves_by_thread_exit = true;
        member->exit_status = message->value[0];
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
        answer->value[0] = extents_claim(&member->holdings, answer->extents, MESSAGE_EXTENTS);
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
                  message->status ? strerror(-message->status) : "", member->pid);
        run.failed = true;
        break;
    case MESSAGE_PHASE:
        recorder_phase(member, message->text);
        break;
    case MESSAGE_COUNTERS:
        answer->counters = run_totals().counters;
        answer->value[0] = run.area->resident_pages;
        break;
    case MESSAGE_SET_CAPACITY:
        requests_set_capacity(message->value[0], answer);
        break;
    case MESSAGE_EXITING:
        results_conclude(END_SUCCESS);
        break;
    default:
        answer->status = -EPROTO;
    }
}

void requests_serve(struct member *member, const struct message *message, int descriptor)
{
    if (message->kind == MESSAGE_GUARD) {
        member->uffd = descriptor;
        return;
    }
    if (take_notice(member, message))
        return;
    struct message answer = { .kind = MESSAGE_ANSWER };
    int connection = -1;
    reports_refresh();
    if (message->kind == MESSAGE_STORE_LINE)
        answer.status = (connection = storage_connect()) < 0 ? connection : 0;
    else
        work_out_answer(member, message, &answer);
    channel_send(member->source.descriptor, &answer, &connection, 1);
    if (connection >= 0)
        close(connection);
}
