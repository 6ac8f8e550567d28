#include "tools/sim/trace/requests.h"

static int check_page_limit(const struct requests *requests, struct error *error)
{
    if (numbering_count(requests->numbering) > SEQUENCE_MAX_PAGES)
        return error_set(error, "more than %u different pages, which is the limit; sample or split the trace",
                         SEQUENCE_MAX_PAGES);
    return 0;
}

static int add_request(struct requests *requests, uint32_t page, bool is_write, struct error *error)
{
    struct feed *feed = &requests->feed;
    if (feed_page(feed, is_write ? STEP_WRITE : STEP_REQUEST, page, error))
        return -1;
    feed->part.has_writes |= is_write;
    if (feed->sink->wants_details)
        sequence_add_detail(
            &feed->part,
            &(struct step_detail){
                .request = { .address = requests->last_address, .phase = "", .is_write = is_write } });
    return 0;
}

/* To a policy, the page with the id N lies at N times the size of a page. */
static int add_with_details(struct requests *requests, const uint32_t *pages, size_t count,
                            struct error *error)
{
    for (size_t i = 0; i < count; i++) {
        if (__builtin_mul_overflow(requests->ids[i], MEMTIDE_PAGE_BYTES, &requests->last_address))
            requests->last_address = MEMTIDE_NO_ADDRESS;
        if (add_request(requests, pages[i], requests->writes[i], error))
            return -1;
        requests->writes[i] = false;
    }
    return 0;
}

int requests_flush(struct requests *requests, struct error *error)
{
    uint32_t pages[REQUESTS_BATCH];
    size_t count = requests->id_count;
    requests->id_count = 0;
    numbering_ids(requests->numbering, requests->ids, count, pages);
    if (check_page_limit(requests, error))
        return -1;
    if (count)
        requests->last_page = pages[count - 1];
    if (requests->feed.sink->wants_details)
        return add_with_details(requests, pages, count, error);
    /* A page's number is the step that requests it. */
    bool has_writes = requests->has_writes;
    for (size_t i = 0; has_writes && i < count; i++) {
        pages[i] = step_of(requests->writes[i] ? STEP_WRITE : STEP_REQUEST, pages[i]);
        requests->writes[i] = false;
    }
    requests->has_writes = false;
    return feed_steps(&requests->feed, pages, count, has_writes, error);
}

int requests_name(struct requests *requests, const char *name, size_t bytes, bool is_write,
                  struct error *error)
{
    if (requests->id_count && requests_flush(requests, error))
        return -1;
    uint32_t page = requests->last_page = numbering_name(requests->numbering, name, bytes);
    requests->last_address = MEMTIDE_NO_ADDRESS;
    return check_page_limit(requests, error) ? -1 : add_request(requests, page, is_write, error);
}

int requests_repeat(struct requests *requests, uint64_t times, struct error *error)
{
    if (requests_flush(requests, error) || feed_expect(&requests->feed, times, error))
        return -1;
    for (uint64_t i = 0; i < times; i++)
        if (add_request(requests, requests->last_page, false, error))
            return -1;
    return 0;
}

int requests_value(struct requests *requests, enum step_kind kind, uint64_t value, struct error *error)
{
    return requests_flush(requests, error) ? -1 : feed_value(&requests->feed, kind, value, error);
}
