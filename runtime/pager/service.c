#include "runtime/pager/service.h"

#include "runtime/pager/evict.h"
#include "runtime/pager/inherit.h"
#include "runtime/pager/journal.h"
#include "runtime/pager/link.h"
#include "runtime/pager/mapping.h"
#include "runtime/pager/pages.h"
#include "runtime/pager/pins.h"
#include "runtime/pager/prefetch.h"
#include "runtime/pager/request.h"
#include "runtime/pager/resident.h"
#include "runtime/pager/shelf.h"
#include "runtime/pager/sys.h"

static void dismiss_if_cached(uint32_t page)
{
    if (page_at(page)->standing == STANDING_CACHED)
        resident_dismiss(page);
}

/* A thread that kept root would undo the program's dropping of it. */
static void mirror_credentials(const uint64_t *ids)
{
    sys_call(SYS_setresuid, -1, 0, -1);
    if (request_groups.count >= 0)
        sys_call(SYS_setgroups, request_groups.count, request_groups.ids);
    sys_call(SYS_setresgid, ids[3], ids[4], ids[5]);
    sys_call(SYS_setresuid, ids[0], ids[1], ids[2]);
}

static void pass_message(enum request_kind kind)
{
    if (kind == REQUEST_TELL) {
        link_tell(&request_message, -1);
        return;
    }
    evict_flush();
    resident_commit();
    link_ask(&request_message, NULL);
    resident_obey();
}

static long perform(const struct request *request)
{
    const uint64_t *value = request->value;
    switch (request->kind) {
    case REQUEST_MAP:
        return mapping_map(value[0], value[1], (int)value[2], (int)value[3], (uint8_t)value[4]);
    case REQUEST_UNMAP:
        return mapping_unmap(value[0], value[1]);
    case REQUEST_REMAP:
        return mapping_remap(value[0], value[1], value[2], (int)value[3], value[4]);
    case REQUEST_ADVISE:
        return mapping_advise(value[0], value[1], (int)value[2]);
    case REQUEST_ADOPT:
        return mapping_adopt(value[0], value[1], (uint8_t)value[2]);
    case REQUEST_DISOWN:
        mapping_disown(value[0], value[1]);
        return 0;
    case REQUEST_PIN:
        pins_change(value[0], value[1], (enum pin_change)value[2]);
        return 0;
    case REQUEST_LOCK_ALL:
        mapping_lock_all((int)value[0]);
        return 0;
    case REQUEST_WILL_NEED:
        prefetch_range(value[0], value[1]);
        return 0;
    case REQUEST_DONE_WITH:
        pages_visit(value[0], value[1], dismiss_if_cached);
        evict_victims();
        evict_flush();
        return 0;
    case REQUEST_MODULES:
        journal_note_modules();
        return 0;
    case REQUEST_CREDENTIALS:
        mirror_credentials(value);
        return 0;
    default:
        pass_message(request->kind);
        return 0;
    }
}

static void stand_by_for_mapping(uint64_t bytes)
{
    long address = request_pause(0);
    if (!sys_failed(address))
        mapping_replaced((uint64_t)address, (uint64_t)address + bytes);
    resident_commit();
    request_finish();
}

static void stand_by_for_fork(void)
{
    uint64_t ticket = inherit_prepare_fork();
    link_notify(MESSAGE_FORKED, ticket, (uint64_t)request_pause((long)ticket));
    request_finish();
    resident_commit();
}

bool service_answer(const struct fault *ring)
{
    const struct request *request = request_take(ring->address);
    if (!request)
        return true;
    journal_begin(ring->thread);
    evict_spare(NO_PAGE);
    if (request->kind == REQUEST_RETIRE) {
        request_answer((long)inherit_prepare_restart());
        shelf_disarm();
        return false;
    }
    if (request->kind == REQUEST_REPLACE) {
        stand_by_for_mapping(request->value[0]);
    } else if (request->kind == REQUEST_FORK) {
        stand_by_for_fork();
    } else {
        long result = perform(request);
        resident_commit();
        request_answer(result);
    }
    return true;
}
