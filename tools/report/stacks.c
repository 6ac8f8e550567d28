#include "tools/report/stacks.h"

#include <stdlib.h>

#include "runtime/base/escape.h"
#include "runtime/base/text.h"
#include "runtime/common/units.h"
#include "tools/report/names.h"
#include "tools/report/own_code.h"
#include "tools/sim/room.h"

enum { MAX_CHAIN = 12, MAX_NAME_CHARACTERS = 300 };

struct frame {
    struct log_frame place;
    const struct symbol *chain; /* NULL until looked up */
    uint32_t chain_count;
};

struct stack {
    size_t first; /* in `members` */
    uint32_t count;
    uint32_t site;    /* NO_SITE until asked for */
    bool is_shutdown; /* known with the site */
};

struct module {
    uint32_t number;
    char *path;
};

struct stacks {
    struct symbols *symbols;
    struct keys numbers, offsets, places;
    struct names sites, warnings;
    struct stack *all;
    struct frame *frames; /* each distinct frame once */
    uint32_t *members;    /* the frames of all stacks, end to end */
    struct module *modules;
    const struct symbol **view;
    size_t room, frame_room, member_count, member_room, module_count, module_room, view_room;
};

struct stacks *stacks_create(void)
{
    struct stacks *stacks = must_allocate(1, sizeof *stacks);
    stacks->symbols = symbols_create();
    stacks_index(stacks, 0);
    names_add(&stacks->sites, "[no stack]");
    return stacks;
}

void stacks_destroy(struct stacks *stacks)
{
    symbols_destroy(stacks->symbols);
    keys_free(&stacks->numbers);
    keys_free(&stacks->offsets);
    keys_free(&stacks->places);
    names_free(&stacks->sites);
    names_free(&stacks->warnings);
    for (size_t i = 0; i < stacks->module_count; i++)
        free(stacks->modules[i].path);
    free(stacks->modules);
    free(stacks->all);
    free(stacks->frames);
    free(stacks->members);
    free(stacks->view);
    free(stacks);
}

void stacks_add_module(struct stacks *stacks, const struct log_module *module)
{
    symbols_add_module(stacks->symbols, module);
    stacks->modules =
        room_for(stacks->module_count, stacks->modules, &stacks->module_room, sizeof *stacks->modules);
    stacks->modules[stacks->module_count++] =
        (struct module){ module->module, text_format("%s", module->path) };
}

void stacks_add_note(struct stacks *stacks, const struct log_note *note)
{
    if (note->kind == NOTE_FRAME)
        symbols_add_name(stacks->symbols, note);
    else if (note->kind == NOTE_WARNING)
        names_add(&stacks->warnings, note->name);
}

uint32_t stacks_index(struct stacks *stacks, uint32_t number)
{
    uint32_t index = keys_add(&stacks->numbers, number);
    stacks->all = room_for(index, stacks->all, &stacks->room, sizeof *stacks->all);
    return index;
}

static uint32_t add_frame(struct stacks *stacks, struct log_frame place)
{
    uint32_t frame =
        keys_add(&stacks->places, key_of_pair(place.module, keys_add(&stacks->offsets, place.offset)));
    stacks->frames = room_for(frame, stacks->frames, &stacks->frame_room, sizeof *stacks->frames);
    stacks->frames[frame].place = place;
    return frame;
}

void stacks_add(struct stacks *stacks, const struct log_stack *stack)
{
    uint32_t index = stacks_index(stacks, stack->stack);
    if (index == NO_STACK)
        return;
    stacks->all[index] = (struct stack){ .first = stacks->member_count, .count = stack->count };
    stacks->members = room_for(stacks->member_count + stack->count, stacks->members, &stacks->member_room,
                               sizeof *stacks->members);
    for (uint32_t i = 0; i < stack->count; i++)
        stacks->members[stacks->member_count++] = add_frame(stacks, stack->frames[i]);
}

struct stack_view stacks_view(struct stacks *stacks, uint32_t index)
{
    const struct stack *stack = &stacks->all[index];
    size_t count = 0;
    for (uint32_t i = 0; i < stack->count; i++) {
        struct frame *frame = &stacks->frames[stacks->members[stack->first + i]];
        if (!frame->chain)
            frame->chain_count = symbols_resolve(stacks->symbols, frame->place, &frame->chain);
        /* Outside any module, only a name tells a caller from a word that was taken for one. */
        if (i > 0 && !frame->chain->named && !*frame->chain->path)
            continue;
        stacks->view = room_for(count + frame->chain_count, stacks->view, &stacks->view_room,
                                sizeof(const struct symbol *));
        for (uint32_t j = 0; j < frame->chain_count; j++)
            stacks->view[count++] = &frame->chain[j];
    }
    return (struct stack_view){ stacks->view, count, own_code_find_site(stacks->view, count) };
}

static char *name_symbol(const struct symbol *symbol)
{
    if (symbol->file && symbol->line)
        return text_format("%s (%s:%u)", symbol->function, basename(symbol->file), symbol->line);
    if (symbol->named && *symbol->module)
        return text_format("%s (%s)", symbol->function, symbol->module);
    return text_format("%s", symbol->function);
}

uint32_t stacks_site(struct stacks *stacks, uint32_t index)
{
    struct stack *stack = &stacks->all[index];
    if (stack->site == NO_SITE && stack->count) {
        struct stack_view view = stacks_view(stacks, index);
        char *name = name_symbol(view.symbols[view.site]);
        stack->site = names_add(&stacks->sites, name);
        stack->is_shutdown = view.symbols[view.site]->is_python && !view.symbols[view.site]->file;
        free(name);
    }
    return stack->site;
}

bool stacks_is_shutdown(struct stacks *stacks, uint32_t index)
{
    return stacks_site(stacks, index) != NO_SITE && stacks->all[index].is_shutdown;
}

const char *stacks_site_name(const struct stacks *stacks, uint32_t site)
{
    return stacks->sites.texts[site];
}

json_t *stacks_chain_json(struct stacks *stacks, uint32_t index)
{
    struct stack_view view = stacks_view(stacks, index);
    json_t *chain = json_array();
    /* A process begins in its own _start, often nameless, which calls libc; a thread begins in libc. */
    if (view.count > view.site + 2 && strstr(view.symbols[view.count - 2]->function, "__libc_start_main"))
        view.count--;
    while (view.count > view.site + 1 && own_code_is_system(view.symbols[view.count - 1]))
        view.count--;
    bool has_python = own_code_has_python(view.symbols, view.count);
    for (size_t i = view.site; i < view.count && json_array_size(chain) < MAX_CHAIN; i++) {
        if (has_python && i > view.site && own_code_is_under_python(view.symbols[i]))
            continue;
        char *name = name_symbol(view.symbols[i]), *cut = escape_terminal(name, MAX_NAME_CHARACTERS);
        json_array_append_new(chain, json_string(cut));
        free(cut);
        free(name);
    }
    return chain;
}

void stacks_note_problems(struct stacks *stacks, json_t *notes)
{
    for (size_t i = 0; i < stacks->warnings.count; i++)
        json_array_append_new(notes, escape_json(stacks->warnings.texts[i]));
    for (size_t i = 0; i < stacks->module_count; i++) {
        const struct module *module = &stacks->modules[i];
        const char *problem = symbols_module_problem(stacks->symbols, module->number);
        if (!problem)
            continue;
        char *note = text_format("'%s' %s, so its frames are offsets", module->path, problem);
        json_array_append_new(notes, escape_json(note));
        free(note);
    }
}
