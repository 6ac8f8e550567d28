#include "runtime/stacks/script_frames.h"

#include <search.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/text.h"

enum { NAME_BYTES = 4 * SAMPLE_NAME_CHARACTERS + 8 };

struct line {
    uint64_t offset;
    uint32_t number;
    const char *function, *file;
};

static int compare_lines(const void *left, const void *right)
{
    const struct line *a = left, *b = right;
    if (a->number != b->number)
        return a->number < b->number ? -1 : 1;
    int order = strcmp(a->function, b->function);
    return order ? order : strcmp(a->file, b->file);
}

static struct log_frame name_line(struct script_frames *known, struct modules *modules, struct line key)
{
    struct line **found = tfind(&key, &known->lines, compare_lines);
    if (found)
        return (struct log_frame){ known->module, (*found)->offset };
    if (!known->module)
        known->module = modules_add_fileless(modules);
    struct line *line = must_allocate(1, sizeof *line + strlen(key.function) + strlen(key.file) + 2);
    char *function = (char *)(line + 1), *file = stpcpy(function, key.function) + 1;
    stpcpy(file, key.file);
    *line = (struct line){ ++known->count, key.number, function, file };
    tsearch(line, &known->lines, compare_lines);
    log_write_note(modules->writer,
                   &(struct log_note){ .kind = NOTE_FRAME,
                                       .number = { known->module, line->offset, key.number, FRAME_PYTHON },
                                       .name = function,
                                       .file = file });
    return (struct log_frame){ known->module, line->offset };
}

/* Python 3.11 runs a comprehension as a function, where later versions show the function that holds it. */
static bool is_comprehension(const char *function)
{
    const char *dot = strrchr(function, '.'), *name = dot ? dot + 1 : function;
    return !strcmp(name, "<listcomp>") || !strcmp(name, "<dictcomp>") || !strcmp(name, "<setcomp>");
}

static void append(struct walked_stack *stack, struct log_frame frame)
{
    if (stack->count < WALK_MAX_FRAMES)
        stack->frames[stack->count++] = frame;
}

/* The Python frames that one call of the interpreter runs, innermost first. */
struct python_call {
    uint32_t count;
    uint64_t stack_address; /* 0 if unknown */
    struct log_frame frames[WALK_MAX_FRAMES];
};

/* Gives the first record after the call's. */
static const uint8_t *read_call(struct script_frames *known, struct modules *modules, const uint8_t *at,
                                const uint8_t *end, struct python_call *call)
{
    struct sample_python_frame frame;
    uint32_t inner_line = 0;
    for (call->count = 0, call->stack_address = 0; !call->stack_address; at += frame.bytes) {
        if ((size_t)(end - at) < sizeof frame || call->count == WALK_MAX_FRAMES)
            return end;
        memcpy(&frame, at, sizeof frame);
        char texts[2 * NAME_BYTES + 2];
        size_t text_bytes = frame.bytes - sizeof frame;
        if (frame.bytes > (size_t)(end - at) || text_bytes > sizeof texts - 2)
            return end;
        memset(mempcpy(texts, at + sizeof frame, text_bytes), 0, 2);
        call->stack_address = frame.stack_address;
        inner_line = inner_line ? inner_line : frame.line;
        if (is_comprehension(texts) && !frame.stack_address)
            continue;
        struct line line = { 0, inner_line, texts, texts + strlen(texts) + 1 };
        call->frames[call->count++] = name_line(known, modules, line);
        inner_line = 0;
    }
    return at;
}

void script_frames_merge(struct script_frames *known, struct modules *modules, const uint8_t *records,
                         size_t bytes, struct walked_stack *stack)
{
    const struct walked_stack native = *stack;
    struct python_call call;
    uint32_t next = 0;
    stack->count = 0;
    for (const uint8_t *end = records + bytes; records < end;) {
        records = read_call(known, modules, records, end, &call);
        /* The frame that holds the address is the last one that begins below it. */
        while (next + 1 < native.count && native.bottoms[next + 1] <= call.stack_address)
            append(stack, native.frames[next++]);
        if (next + 1 == native.count && call.stack_address)
            append(stack, native.frames[next++]);
        else if (next < native.count && native.bottoms[next] <= call.stack_address)
            next++;
        for (uint32_t i = 0; i < call.count; i++)
            append(stack, call.frames[i]);
    }
    while (next < native.count)
        append(stack, native.frames[next++]);
}

void script_frames_warn(struct script_frames *known, struct log_writer *writer, uint64_t version)
{
    if (known->has_warned)
        return;
    known->has_warned = true;
    char *name = version ? text_format("this build of Python %u.%u", (unsigned)(version >> 24 & 0xff),
                                       (unsigned)(version >> 16 & 0xff))
                         : text_format("a Python older than 3.11");
    char *text = text_format("cannot read the frames of %s, so its stacks show only the interpreter; use a "
                             "standard build of CPython 3.11, 3.12 or 3.13",
                             name);
    warn_user("%s", text);
    log_write_note(writer, &(struct log_note){ .kind = NOTE_WARNING, .name = text });
    free(text);
    free(name);
}

void script_frames_free(struct script_frames *known)
{
    tdestroy(known->lines, free);
}
