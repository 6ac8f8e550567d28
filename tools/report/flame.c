#include "tools/report/flame.h"

#include <inttypes.h>
#include <stdlib.h>

#include "runtime/base/escape.h"
#include "runtime/log/fields.h"
#include "tools/report/names.h"
#include "tools/sim/room.h"

/* These two bound the size of the page. */
enum { MAX_DRAWN_NODES = 6000, MAX_DRAWN_CHARACTERS = 160 };

/* Node 0 is the root. A node comes after its parent. */
struct node {
    uint32_t name;
    uint32_t parent;
    uint64_t own[FLAME_MAX_LOGS];
};

struct flame {
    struct names names;
    struct keys edges; /* its count is that of `nodes` */
    struct node *nodes;
    size_t room, log_count;
};

static uint32_t add_child(struct flame *flame, uint32_t parent, const char *name)
{
    uint32_t number = names_add(&flame->names, name);
    uint32_t node = keys_add(&flame->edges, key_of_pair(parent, number));
    flame->nodes = room_for(node, flame->nodes, &flame->room, sizeof *flame->nodes);
    flame->nodes[node].name = number;
    flame->nodes[node].parent = parent;
    return node;
}

struct flame *flame_create(void)
{
    struct flame *flame = must_allocate(1, sizeof *flame);
    add_child(flame, UINT32_MAX, "all");
    return flame;
}

void flame_destroy(struct flame *flame)
{
    names_free(&flame->names);
    keys_free(&flame->edges);
    free(flame->nodes);
    free(flame);
}

void flame_add(struct flame *flame, struct stacks *stacks, const struct ledger *by_stack, enum weight weight)
{
    for (uint32_t stack = 0; stack < by_stack->room; stack++) {
        uint64_t amount =
            cost_weight(&by_stack->costs[stack], weight) / (weight == WEIGHT_STALL ? NS_PER_US : 1);
        if (!amount)
            continue;
        struct stack_view view = stacks_view(stacks, stack);
        uint32_t node = view.count ? 0 : add_child(flame, 0, stacks_site_name(stacks, NO_SITE));
        for (size_t i = view.count; i-- > 0;)
            node = add_child(flame, node, view.symbols[i]->function);
        flame->nodes[node].own[flame->log_count] += amount;
    }
    flame->log_count++;
}

/* The format has no quoting, so what would end a name or a line is replaced. */
static char *fold_name(const char *name)
{
    char *text = escape_terminal(name, SIZE_MAX);
    for (char *semicolon = text; (semicolon = strchr(semicolon, ';'));)
        *semicolon = ':';
    return text;
}

/* The nodes, sorted by parent and then by name; a node's children are children[first[node]...]. */
struct folding {
    const struct flame *flame;
    char **names;
    uint32_t *children, *first, *path;
    FILE *stream;
};

static int by_parent_and_name(const void *left, const void *right, void *context)
{
    const struct flame *flame = context;
    const struct node *a = &flame->nodes[*(const uint32_t *)left],
                      *b = &flame->nodes[*(const uint32_t *)right];
    if (a->parent != b->parent)
        return a->parent < b->parent ? -1 : 1;
    return strcmp(flame->names.texts[a->name], flame->names.texts[b->name]);
}

static void fold(const struct folding *folding, uint32_t node, size_t depth)
{
    const struct flame *flame = folding->flame;
    const uint64_t *own = flame->nodes[node].own;
    if (own[0] || own[1]) {
        for (size_t i = 0; i < depth; i++) {
            fputs(i ? ";" : "", folding->stream);
            fputs(folding->names[folding->path[i]], folding->stream);
        }
        for (size_t log = 0; log < flame->log_count; log++)
            fprintf(folding->stream, " %" PRIu64, own[log]);
        fputc('\n', folding->stream);
    }
    /* The root sorts last, and is no node's child, so it ends every run of children. */
    for (const uint32_t *child = folding->children + folding->first[node];
         flame->nodes[*child].parent == node; child++) {
        folding->path[depth] = flame->nodes[*child].name;
        fold(folding, *child, depth + 1);
    }
}

void flame_write_folded(const struct flame *flame, FILE *stream)
{
    uint32_t count = (uint32_t)flame->edges.count, *numbers = must_allocate(count, 3 * sizeof *numbers);
    struct folding folding = { flame,
                               must_allocate(flame->names.count, sizeof(char *)),
                               numbers,
                               numbers + count,
                               numbers + 2 * (size_t)count,
                               stream };
    for (size_t i = 0; i < flame->names.count; i++)
        folding.names[i] = fold_name(flame->names.texts[i]);
    for (uint32_t i = 0; i < count; i++)
        folding.children[i] = i;
    qsort_r(folding.children, count, sizeof *folding.children, by_parent_and_name, (void *)flame);
    for (uint32_t i = count - 1; i-- > 0;)
        folding.first[flame->nodes[folding.children[i]].parent] = i;
    fold(&folding, 0, 0);
    for (size_t i = 0; i < flame->names.count; i++)
        free(folding.names[i]);
    free(folding.names);
    free(numbers);
}

static uint64_t least_drawn_weight(const uint64_t *weights, size_t count)
{
    for (uint64_t least = 1;; least *= 2) {
        size_t drawn = 0;
        for (size_t i = 0; i < count; i++)
            drawn += weights[i] >= least;
        if (drawn <= MAX_DRAWN_NODES || !least)
            return least ? least : UINT64_MAX;
    }
}

json_t *flame_json(const struct flame *flame)
{
    size_t count = flame->edges.count;
    uint64_t *weights = must_allocate(count, sizeof *weights);
    uint32_t *places = must_allocate(count, sizeof *places);
    for (size_t i = count; i-- > 1;) {
        weights[i] += flame->nodes[i].own[0];
        weights[flame->nodes[i].parent] += weights[i];
    }
    uint64_t least = least_drawn_weight(weights, count);
    json_t *names = json_array(), *nodes = json_array();
    struct keys drawn_names = { 0 };
    for (size_t i = 0; i < count; i++) {
        const struct node *node = &flame->nodes[i];
        if (i && weights[i] < least)
            continue;
        uint32_t name = keys_add(&drawn_names, node->name);
        if (name == json_array_size(names)) {
            char *text = escape_terminal(flame->names.texts[node->name], MAX_DRAWN_CHARACTERS);
            json_array_append_new(names, json_string(text));
            free(text);
        }
        places[i] = (uint32_t)json_array_size(nodes);
        json_array_append_new(nodes, json_pack("[i, i, o]", (int)name, i ? (int)places[node->parent] : -1,
                                               field_count(weights[i])));
    }
    keys_free(&drawn_names);
    free(weights);
    free(places);
    return json_pack("{s:o, s:o}", "names", names, "nodes", nodes);
}
