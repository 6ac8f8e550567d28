#include "tools/sim/live/model.h"

#include <math.h>
#include <stdlib.h>

#include "runtime/capacity/schedule.h"
#include "runtime/residency/evict.h"
#include "runtime/residency/residency.h"
#include "runtime/residency/resident.h"
#include "tools/sim/bulk.h"
#include "tools/sim/room.h"

enum {
    MADE_UP_PER_REQUEST = 4, /* bounds the time that a guess takes */
    MADE_UP_AT_FIRST = 1 << 16,
    MAX_CHANGES_BETWEEN_REQUESTS = 4096,
};

#define NEVER UINT64_MAX

/* By id, which also gives the page its address. */
struct model_page {
    uint64_t requested_at;
    struct unseen unseen;
    bool mapped;
    bool awaited; /* it has a touch in the agenda */
};

struct model {
    const struct trial *trial;
    struct guess guess;
    struct model_escape *escape;
    struct model_state state;

    struct model_page *pages;
    size_t page_room;
    uint64_t steps, requests; /* loads count only as steps */
    double now;
    struct agenda agenda;
    uint64_t made_up, random;

    uint64_t due[SCHEDULE_REQUESTS + 1]; /* when to ask the schedule again, by each clock */
    uint64_t reserved_pages, contested_pages;
    struct {
        uint64_t recorded_ns, own_ns, requests, traps;
    } clock;

    struct residency residency;
};

static uint64_t address_of(uint32_t id)
{
    return id * PAGE_BYTES;
}

static void unmap(void *context, const uint32_t *pages, uint32_t count)
{
    struct model *model = context;
    for (uint32_t i = 0; i < count; i++) {
        struct page *entry = residency_page(&model->residency, pages[i]);
        uint32_t id = (uint32_t)entry->number;
        struct model_page *page = &model->pages[id];
        entry->place = PLACE_PARKED;
        page->mapped = false;
        model->state.blind_unmaps += guess_is_blind(&page->unseen, page->requested_at, model->now);
        double time =
            guess_next_touch(&model->guess, &model->random, &page->unseen, page->requested_at, model->now);
        page->awaited = isfinite(time);
        if (page->awaited)
            agenda_add(&model->agenda, (struct touch){ time, id });
    }
}

static bool can_park(void *context, uint32_t count)
{
    (void)context, (void)count;
    return true;
}

static bool save(void *context, const uint32_t *pages, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++)
        residency_page(&((struct model *)context)->residency, pages[i])->place = PLACE_STORED;
    return true;
}

static void release(void *context, uint32_t page)
{
    (void)context, (void)page;
}

static uint64_t charge(void *context, uint64_t pages)
{
    (void)context;
    return pages;
}

static uint64_t uncharged_pages(void *context)
{
    (void)context;
    return SIZE_UNLIMITED;
}

static void record(void *context, enum event_kind kind, uint32_t page, uint64_t value, uint8_t flags)
{
    (void)context, (void)kind, (void)page, (void)value, (void)flags;
}

static void show_progress(void *context)
{
    (void)context;
}

static uint64_t time_ns(void *context)
{
    (void)context;
    return 0;
}

static void give_up(void *context, const char *text)
{
    struct model_escape *escape = ((struct model *)context)->escape;
    escape->failure = text;
    longjmp(escape->place, 1);
}

/* No page is pinned or fetched ahead, the policy runs here, and the run always has room. */
static const struct residency_actions actions = {
    .unmap = unmap,
    .can_park = can_park,
    .save = save,
    .release = release,
    .charge = charge,
    .uncharged_pages = uncharged_pages,
    .record = record,
    .show_progress = show_progress,
    .time_ns = time_ns,
    .fail = give_up,
};

static uint64_t share_pages(const struct model *model)
{
    enum { DOUBT_FRACTION = 4 };
    uint64_t pages = model->state.capacity_pages;
    if (pages >= ADDRESS_END)
        return SIZE_UNLIMITED;
    double doubt = (sqrt((double)pages) + (double)min_u64(model->contested_pages, pages)) / DOUBT_FRACTION;
    pages = (uint64_t)fmax(0, round((double)pages + model->guess.room * doubt));
    return max_u64(FLOOR_PAGES, excess_u64(pages, model->reserved_pages));
}

static void set_capacity(struct model *model, uint64_t capacity_pages)
{
    model->state.capacity_pages = capacity_pages;
    if (share_pages(model) != model->residency.share_pages)
        residency_set_share(&model->residency, share_pages(model));
}

static void follow_schedule(struct model *model, uint64_t now)
{
    const struct schedule *schedule = model->trial->plan->schedule;
    struct schedule_value value = schedule_at(schedule, now);
    model->due[schedule_clock(schedule)] = value.until;
    model->state.changed |= now >= schedule_first_change(schedule);
    set_capacity(model, value.capacity_pages);
}

struct model *model_create(const struct trial *trial, struct guess guess, struct model_escape *escape)
{
    struct model *model = must_allocate(1, sizeof *model);
    model->trial = trial;
    model->guess = guess;
    model->escape = escape;
    model->random = guess.seed;
    for (size_t i = 0; i < COUNT_OF(model->due); i++)
        model->due[i] = NEVER;
    return model;
}

void model_start(struct model *model, uint64_t seed)
{
    const struct trial *trial = model->trial;
    const struct residency_settings settings = {
        .policy = trial->contender->policy,
        .seed = seed + model->guess.seed,
        .hits = cache_policy_hits(trial->contender->policy),
        .window_pages = trial->live->window.pages,
        .window_millionths = trial->live->window.millionths,
        .window_mode = trial->live->window.mode,
    };
    struct residency *residency = &model->residency;
    residency_init(residency, &settings, &actions, model, bulk_must_reallocate);
    residency->share_pages = model->state.capacity_pages = SIZE_UNLIMITED;
    residency_start(residency);
    if (trial->plan->kind == PLAN_CONSTANT)
        set_capacity(model, trial->plan->capacity_pages);
    else if (trial->plan->kind == PLAN_SCHEDULE)
        follow_schedule(model, 0);
}

void model_destroy(struct model *model)
{
    if (model->residency.allocator)
        residency_free(&model->residency);
    free(model->pages);
    free(model->agenda.touches);
    free(model);
}

static void trap(struct model *model, uint32_t id, bool counted)
{
    struct model_state *state = &model->state;
    uint32_t page = pages_obtain(&model->residency.pages, address_of(id));
    model->pages[id].awaited = false;
    model->pages[id].mapped = true;
    bool soft = residency_fault(&model->residency, 1, page, 0).kind == EVENT_SOFT_FAULT;
    state->soft_faults += counted && soft;
    state->faults += counted && !soft;
    if (soft || model->due[SCHEDULE_FAULTS] == NEVER)
        return;
    double faults = (double)state->faults;
    uint64_t reading = (uint64_t)fmax(0, faults + 2 * model->guess.lead * sqrt(faults));
    if (reading >= model->due[SCHEDULE_FAULTS])
        follow_schedule(model, reading);
}

static void take_made_up_touches(struct model *model)
{
    for (struct touch touch; agenda_take(&model->agenda, (double)model->steps, &touch);) {
        bool allowed = model->made_up < MADE_UP_AT_FIRST + MADE_UP_PER_REQUEST * model->steps;
        if (!model->pages[touch.id].awaited)
            continue;
        model->state.overrun |= !allowed;
        model->now = touch.time;
        model->made_up += allowed;
        if (allowed)
            trap(model, touch.id, true);
    }
}

void model_request(struct model *model, uint32_t id, bool counted, const struct unseen *unseen)
{
    model->pages = room_for(id, model->pages, &model->page_room, sizeof *model->pages);
    struct model_page *page = &model->pages[id];
    page->requested_at = model->steps;
    page->unseen = *unseen;
    model->now = (double)model->steps++;
    if (!page->mapped)
        trap(model, id, counted);
    model->requests += counted;
    if (model->requests >= model->due[SCHEDULE_REQUESTS])
        follow_schedule(model, model->requests);
    if (model->agenda.count)
        take_made_up_touches(model);
    model->now = (double)model->steps;
}

void model_forget(struct model *model, uint32_t id)
{
    if (id >= model->page_room)
        return;
    evict_spare(&model->residency, NO_PAGE);
    residency_discard(&model->residency, address_of(id), address_of(id) + PAGE_BYTES);
    model->pages[id] = (struct model_page){ 0 };
    resident_fit(&model->residency);
}

void model_pass_time(struct model *model, uint64_t recorded_ns)
{
    uint64_t traps = model->state.faults + model->state.soft_faults;
    double passed_ns = (double)excess_u64(recorded_ns, model->clock.recorded_ns);
    if (model->guess.paced_by_faults)
        passed_ns *= (double)(traps - model->clock.traps) /
                     (double)max_u64(1, model->requests - model->clock.requests);
    model->clock.own_ns = (uint64_t)fmin((double)model->clock.own_ns + passed_ns, 0x1p63);
    model->clock.recorded_ns = recorded_ns;
    model->clock.requests = model->requests;
    model->clock.traps = traps;
    uint64_t now_ns = model->clock.own_ns;
    for (int changes = 0; model->due[SCHEDULE_TIME] <= now_ns; changes++)
        follow_schedule(model, changes < MAX_CHANGES_BETWEEN_REQUESTS ? model->due[SCHEDULE_TIME] : now_ns);
}

void model_resize(struct model *model, uint64_t capacity_pages)
{
    if (model->trial->plan->kind == PLAN_OWN)
        set_capacity(model, capacity_pages);
}

void model_reserve(struct model *model, uint64_t reserved_pages, uint64_t contested_pages)
{
    model->reserved_pages = reserved_pages;
    model->contested_pages = contested_pages;
    set_capacity(model, model->state.capacity_pages);
}

const struct model_state *model_state(const struct model *model)
{
    return &model->state;
}
