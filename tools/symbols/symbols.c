#include "tools/symbols/symbols.h"

#include <inttypes.h>
#include <search.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "runtime/base/library.h"
#include "tools/symbols/names.h"

struct module {
    uint32_t number;
    char *path;
    const char *name;
    struct build_id id;
    struct names *names;
    const char *problem; /* both NULL until the first lookup */
};

struct answer {
    struct log_frame frame;
    uint32_t count;
    struct symbol chain[];
};

/* From the C++ ABI, whose header is not C. */
char *__cxa_demangle(const char *name, char *buffer, size_t *bytes, int *status);

#define CXX_FUNCTIONS(X) X(__cxa_demangle)
LIBRARY(cxx, "libstdc++.so.6", "libstdc++6", CXX_FUNCTIONS);

struct symbols {
    void *modules; /* search trees */
    void *answers;
    bool lacks_demangler;
};

static int compare_modules(const void *left, const void *right)
{
    const struct module *a = left;
    const struct module *b = right;
    return (a->number > b->number) - (a->number < b->number);
}

static int compare_answers(const void *left, const void *right)
{
    const struct log_frame *a = &((const struct answer *)left)->frame;
    const struct log_frame *b = &((const struct answer *)right)->frame;
    if (a->module != b->module)
        return a->module < b->module ? -1 : 1;
    return (a->offset > b->offset) - (a->offset < b->offset);
}

static void free_module(void *item)
{
    struct module *module = item;
    names_close(module->names);
    free(module->path);
    free(module);
}

static void free_answer(void *item)
{
    struct answer *answer = item;
    for (uint32_t i = 0; i < answer->count; i++)
        free((char *)answer->chain[i].function);
    free(answer);
}

struct symbols *symbols_create(void)
{
    return must_allocate(1, sizeof(struct symbols));
}

void symbols_destroy(struct symbols *symbols)
{
    if (!symbols)
        return;
    tdestroy(symbols->answers, free_answer);
    tdestroy(symbols->modules, free_module);
    free(symbols);
}

static char *copy_text(const char *text)
{
    size_t bytes = strlen(text) + 1;
    return memcpy(must_allocate(bytes, 1), text, bytes);
}

static struct module *find_module(struct symbols *symbols, uint32_t number)
{
    struct module **found = tfind(&(struct module){ .number = number }, &symbols->modules, compare_modules);
    return found ? *found : NULL;
}

void symbols_add_module(struct symbols *symbols, const struct log_module *logged)
{
    if (logged->module == 0 || !*logged->path || find_module(symbols, logged->module))
        return;
    struct module *module = must_allocate(1, sizeof *module);
    module->number = logged->module;
    module->path = copy_text(logged->path);
    const char *slash = strrchr(module->path, '/');
    module->name = slash ? slash + 1 : module->path;
    if (logged->build_id_bytes > 0 && logged->build_id_bytes <= sizeof module->id.bytes) {
        module->id.length = logged->build_id_bytes;
        memcpy(module->id.bytes, logged->build_id, logged->build_id_bytes);
    }
    tsearch(module, &symbols->modules, compare_modules);
}

/* Drops the symbol's version and the suffixes of a compiler's clones, as in `sort.isra.0`, which would
 * split one function into several. Rust's mangled names have dots of their own, before the last 'E'. */
static void trim_suffixes(char *name)
{
    static const char *const suffixes[] = { "@",      ".cold",      ".constprop.", ".isra.",
                                            ".part.", ".lto_priv.", ".llvm." };
    for (size_t i = 0; i < COUNT_OF(suffixes); i++) {
        char *at = strstr(name, suffixes[i]);
        if (at && at != name && at[-1] != '.' && !strchr(at, 'E'))
            *at = '\0';
    }
}

static char *readable_name(struct symbols *symbols, const char *raw)
{
    char *name = copy_text(raw);
    trim_suffixes(name);
    if (!name_is_mangled(name))
        return name;
    struct error error;
    symbols->lacks_demangler = symbols->lacks_demangler || LIBRARY_LOAD(cxx, &error) != 0;
    char *demangled = symbols->lacks_demangler ? NULL : cxx.__cxa_demangle(name, NULL, NULL, NULL);
    if (!demangled)
        return name;
    free(name);
    return demangled;
}

static char *offset_name(const struct module *module, uint64_t offset)
{
    char text[320];
    snprintf(text, sizeof text, "%.255s%s0x%" PRIx64, module ? module->name : "", module ? "+" : "", offset);
    return copy_text(text);
}

static struct answer *look_up(struct symbols *symbols, struct log_frame frame)
{
    struct module *module = find_module(symbols, frame.module);
    if (module && !module->names && !module->problem)
        module->names = names_open(module->path, &module->id, &module->problem);
    struct place places[NAMES_MAX_INLINED] = { 0 };
    uint32_t count = module && module->names ? names_find(module->names, frame.offset, places) : 1;
    struct answer *answer = must_allocate(1, sizeof *answer + count * sizeof *answer->chain);
    answer->frame = frame;
    answer->count = count;
    for (uint32_t i = 0; i < count; i++) {
        const char *name = places[i].function;
        answer->chain[i] = (struct symbol){
            .function = name ? readable_name(symbols, name) : offset_name(module, frame.offset),
            .file = places[i].file,
            .module = module ? module->name : "",
            .path = module ? module->path : "",
            .line = places[i].line,
            .named = name != NULL,
            .inlined = i + 1 < count,
        };
    }
    return answer;
}

void symbols_add_name(struct symbols *symbols, const struct log_note *note)
{
    size_t file_bytes = strlen(note->file) + 1;
    struct answer *answer = must_allocate(1, sizeof *answer + sizeof *answer->chain + file_bytes);
    answer->frame = (struct log_frame){ (uint32_t)note->number[0], note->number[1] };
    answer->count = 1;
    answer->chain[0] = (struct symbol){
        .function = copy_text(note->name),
        .file = *note->file ? memcpy(answer->chain + 1, note->file, file_bytes) : NULL,
        .module = "",
        .path = "",
        .line = (uint32_t)note->number[2],
        .named = true,
        .is_python = note->number[3] == FRAME_PYTHON,
    };
    struct answer **kept = tsearch(answer, &symbols->answers, compare_answers);
    if (!kept || *kept != answer)
        free_answer(answer);
}

uint32_t symbols_resolve(struct symbols *symbols, struct log_frame frame, const struct symbol **chain)
{
    struct answer **found = tfind(&(struct answer){ .frame = frame }, &symbols->answers, compare_answers);
    struct answer *answer = found ? *found : look_up(symbols, frame);
    if (!found)
        tsearch(answer, &symbols->answers, compare_answers);
    *chain = answer->chain;
    return answer->count;
}

const char *symbols_module_problem(struct symbols *symbols, uint32_t number)
{
    const struct module *module = find_module(symbols, number);
    return module ? module->problem : NULL;
}
