#include "tools/report/mappings.h"

#include <inttypes.h>
#include <stdlib.h>

#include "runtime/base/escape.h"
#include "runtime/base/figure.h"
#include "runtime/base/size.h"
#include "runtime/base/text.h"
#include "runtime/log/fields.h"
#include "tools/sim/room.h"

enum {
    LARGE_BYTES = 2 << 20,
    ARENA_BYTES = 64 << 20, /* what glibc keeps of the room that it reserves for one */
    KEPT_SPACES = 64,       /* of ended processes: a forked child may be introduced after its parent's end */
};

enum group_kind {
    GROUP_UNKNOWN,
    GROUP_HEAP,
    GROUP_STATIC,
    GROUP_ANONYMOUS,
    GROUP_FILE,
    GROUP_ARENA,
    GROUP_NAMED
};

struct group {
    enum group_kind kind;
    const char *program;
    const char *label; /* the name that a note gave it, or NULL */
    uint64_t address;  /* of the first range */
    uint64_t bytes;    /* of each range; of a heap or a labelled group, the most that one spanned */
    uint64_t count;
    uint32_t stack;
};

struct range {
    uint64_t start, end;
    uint32_t group;
};

/* Its ranges are sorted, and do not overlap. */
struct space {
    struct range *ranges;
    size_t count, room;
};

struct mappings {
    struct catalog *catalog;
    struct space *spaces; /* by process */
    size_t space_count;
    struct keys parts, prefixes, identities;
    struct names labels;
    struct group *groups;
    size_t group_room;
    uint32_t ended[KEPT_SPACES];
    size_t ended_count;
};

/* Groups are the same if all four parts are. */
static uint32_t find_group(struct mappings *mappings, enum group_kind kind, const char *program,
                           uint64_t bytes, uint64_t origin)
{
    const uint64_t parts[] = { (uintptr_t)program, bytes, origin };
    uint32_t identity = keys_add(&mappings->prefixes, kind);
    for (size_t i = 0; i < COUNT_OF(parts); i++)
        identity =
            keys_add(&mappings->prefixes, key_of_pair(identity + 1, keys_add(&mappings->parts, parts[i])));
    uint32_t group = keys_add(&mappings->identities, identity);
    mappings->groups = room_for(group, mappings->groups, &mappings->group_room, sizeof *mappings->groups);
    mappings->groups[group].kind = kind;
    mappings->groups[group].program = program;
    return group;
}

struct mappings *mappings_create(struct catalog *catalog)
{
    struct mappings *mappings = must_allocate(1, sizeof *mappings);
    mappings->catalog = catalog;
    mappings->space_count = catalog->process_numbers.count;
    mappings->spaces = must_allocate(mappings->space_count, sizeof *mappings->spaces);
    find_group(mappings, GROUP_UNKNOWN, "", 0, 0);
    return mappings;
}

void mappings_destroy(struct mappings *mappings)
{
    for (size_t i = 0; i < mappings->space_count; i++)
        free(mappings->spaces[i].ranges);
    keys_free(&mappings->parts);
    keys_free(&mappings->prefixes);
    keys_free(&mappings->identities);
    names_free(&mappings->labels);
    free(mappings->spaces);
    free(mappings->groups);
    free(mappings);
}

/* The first range that ends after the address. */
static size_t search(const struct space *space, uint64_t address)
{
    size_t low = 0;
    for (size_t high = space->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (space->ranges[middle].end <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* Gives the addresses to range.group; to group 0, that of no known range, by leaving them out. */
static void assign(struct space *space, struct range range)
{
    size_t first = search(space, range.start), last = first, count = 0;
    struct range pieces[3];
    while (last < space->count && space->ranges[last].start < range.end)
        last++;
    if (first < last && space->ranges[first].start < range.start)
        pieces[count++] =
            (struct range){ space->ranges[first].start, range.start, space->ranges[first].group };
    if (range.group)
        pieces[count++] = range;
    if (first < last && space->ranges[last - 1].end > range.end)
        pieces[count++] =
            (struct range){ range.end, space->ranges[last - 1].end, space->ranges[last - 1].group };
    space->ranges = room_for(space->count + COUNT_OF(pieces), space->ranges, &space->room, sizeof *pieces);
    memmove(space->ranges + first + count, space->ranges + last, (space->count - last) * sizeof *pieces);
    memcpy(space->ranges + first, pieces, count * sizeof *pieces);
    space->count = space->count - (last - first) + count;
}

static void grow_heap(struct mappings *mappings, struct space *space, const char *program, struct range range)
{
    range.group = find_group(mappings, GROUP_HEAP, program, 0, 0);
    size_t before = search(space, range.start - 1);
    if (before < space->count && space->ranges[before].group == range.group)
        range.start = min_u64(range.start, space->ranges[before].start);
    struct group *group = &mappings->groups[range.group];
    if (range.end - range.start > group->bytes) {
        group->address = range.start;
        group->bytes = range.end - range.start;
    }
    group->count = 1;
    assign(space, range);
}

static uint32_t join_group(struct mappings *mappings, const char *program, const struct event *event)
{
    struct stacks *stacks = mappings->catalog->stacks;
    enum group_kind kind = event->flags & EVENT_STATIC ? GROUP_STATIC : GROUP_ANONYMOUS;
    uint32_t stack = stacks_index(stacks, event->stack);
    uint64_t origin = event->value < LARGE_BYTES ? stacks_site(stacks, stack)
                      : stack == NO_STACK        ? event->address
                                                 : stack;
    uint32_t number = find_group(mappings, kind, program, event->value, origin);
    struct group *group = &mappings->groups[number];
    if (!group->count++) {
        group->address = event->address;
        group->bytes = event->value;
        group->stack = stack;
    }
    return number;
}

static void change_ranges(struct mappings *mappings, uint32_t process, const struct event *event)
{
    struct space *space = &mappings->spaces[process];
    const char *program = mappings->catalog->processes[process].name;
    struct range range = { event->address, event->address + event->value, 0 };
    if (range.end <= range.start)
        return;
    if (event->kind == EVENT_MAP && event->flags & EVENT_HEAP) {
        grow_heap(mappings, space, program, range);
        return;
    }
    if (event->kind == EVENT_MAP)
        range.group = join_group(mappings, program, event);
    assign(space, range);
}

/* Only what is paged there now gets the name. Arenas are told apart by their addresses. */
static void name_range(struct mappings *mappings, uint32_t process, const struct log_note *note)
{
    static const enum group_kind kinds[RANGE_KINDS] = { [RANGE_STATIC] = GROUP_STATIC,
                                                        [RANGE_FILE] = GROUP_FILE,
                                                        [RANGE_ARENA] = GROUP_ARENA,
                                                        [RANGE_NAMED] = GROUP_NAMED };
    struct space *space = &mappings->spaces[process];
    uint64_t start = note->number[0], end = note->number[1];
    if (note->number[2] >= RANGE_KINDS || end <= start)
        return;
    enum group_kind kind = kinds[note->number[2]];
    uint32_t label = names_add(&mappings->labels, note->name);
    uint32_t number = find_group(mappings, kind, mappings->catalog->processes[process].name, 0,
                                 kind == GROUP_ARENA ? start : label);
    struct group *group = &mappings->groups[number];
    group->label = mappings->labels.texts[label];
    group->address = group->count++ ? group->address : start;
    group->bytes = max_u64(group->bytes, kind == GROUP_ARENA ? ARENA_BYTES : end - start);
    for (size_t at;
         (at = search(space, start)) < space->count && start < end && space->ranges[at].start < end;) {
        struct range old = space->ranges[at],
                     part = { max_u64(old.start, start), min_u64(old.end, end), number };
        struct group *former = &mappings->groups[old.group];
        if (group->stack == NO_STACK)
            group->stack = former->stack;
        if (!former->label && former->count > 1 && part.end - part.start == former->bytes)
            former->count--;
        assign(space, part);
        start = part.end;
    }
}

static void empty(struct space *space)
{
    free(space->ranges);
    *space = (struct space){ 0 };
}

static void inherit(struct space *child, const struct space *parent)
{
    empty(child);
    child->count = child->room = parent->count;
    if (parent->count)
        child->ranges = memcpy(must_allocate(parent->count, sizeof *parent->ranges), parent->ranges,
                               parent->count * sizeof *parent->ranges);
}

void mappings_follow(struct mappings *mappings, const struct walk *walk, const struct log_record *record)
{
    if (record->kind == LOG_EVENT) {
        if (record->event.kind == EVENT_MAP || record->event.kind == EVENT_UNMAP)
            change_ranges(mappings, walk->process, &record->event);
    } else if (record->kind == LOG_NOTE && record->note.kind == NOTE_RANGE) {
        name_range(mappings, walk->process, &record->note);
    } else if (record->kind == LOG_PROCESS && record->process.origin == ORIGIN_FORK) {
        inherit(&mappings->spaces[walk->process],
                &mappings->spaces[catalog_process(mappings->catalog, record->process.parent)]);
    } else if (record->kind == LOG_PROCESS_END) {
        uint32_t *oldest = &mappings->ended[mappings->ended_count++ % KEPT_SPACES];
        empty(&mappings->spaces[*oldest]);
        *oldest = walk->process;
    }
}

uint32_t mappings_find(const struct mappings *mappings, uint32_t process, uint64_t address)
{
    const struct space *space = &mappings->spaces[process];
    size_t index = search(space, address);
    return index < space->count && space->ranges[index].start <= address ? space->ranges[index].group : 0;
}

static char *name_group(const struct group *group)
{
    struct size_text size = size_format_bytes(group->bytes);
    if (group->kind == GROUP_UNKNOWN)
        return text_format("[no known mapping]");
    if (group->kind == GROUP_HEAP)
        return text_format("[heap], %s", size.text);
    if (group->kind == GROUP_STATIC && group->label)
        return text_format("static data of %s, %s", *group->label ? basename(group->label) : group->program,
                           size.text);
    if (group->kind == GROUP_STATIC)
        return text_format("static data, %s", size.text);
    if (group->kind == GROUP_ARENA)
        return text_format("a thread's arena at 0x%" PRIx64,
                           (group->address + ARENA_BYTES - 1) / ARENA_BYTES * ARENA_BYTES);
    if (group->kind == GROUP_FILE || group->kind == GROUP_NAMED) {
        char *times = group->count > 1 ? text_format("%s x up to ", count_format(group->count).text) : NULL;
        char *name = group->kind == GROUP_NAMED
                         ? text_format("[anon:%s], %s%s", group->label, times ? times : "", size.text)
                         : text_format("%s, %s%s", *group->label ? group->label : "a file",
                                       times ? times : "", size.text);
        free(times);
        return name;
    }
    if (group->count > 1)
        return text_format("%s x %s", count_format(group->count).text, size.text);
    if (group->stack == NO_STACK)
        return text_format("%s at 0x%" PRIx64, size.text, group->address);
    return text_format("%s", size.text);
}

json_t *mappings_describe(void *context, uint32_t number)
{
    static const char *const kinds[] = { "unknown", "heap",      "static",   "anonymous",
                                         "file",    "anonymous", "anonymous" };
    const struct mappings *mappings = context;
    const struct group *group = &mappings->groups[number];
    char *name = name_group(group);
    json_t *row = json_pack("{s:o, s:s, s:o, s:o, s:o, s:o, s:o}", "name", escape_json(name), "kind",
                            kinds[group->kind], "program", escape_json(group->program), "address",
                            json_sprintf("0x%" PRIx64, group->address), "bytes", field_count(group->bytes),
                            "count", field_count(group->count), "made_by",
                            stacks_chain_json(mappings->catalog->stacks, group->stack));
    free(name);
    return row;
}
