#include "runtime/link/python_frames.h"

#include <string.h>

#include "runtime/link/exports.h"
#include "runtime/x86_64/processor.h"

enum { MOST_THREADS = 4096, MOST_FRAMES = 512, LONGEST_LINE_TABLE_BYTES = 4 << 20 };

/* Offsets that all known versions share. */
enum {
    RUNTIME_FINALIZING = 24, /* unless the runtime tells */
    OBJECT_TYPE = 8,
    OBJECT_LENGTH = 16,
    TYPE_NAME = 24,
    BYTES_CONTENT = 32,
    TEXT_STATE = 32,
    STATE_NEXT = 8,
    FRAME_INSTRUCTION = 56,
    CODE_FILE = 112,
    CODE_QUALIFIED_NAME = 128,
    CODE_LINE_TABLE = 136,
};

/* The table that begins the runtime's struct from 3.13 on, and tells debuggers of the others. */
enum {
    TOLD_FREE_THREADED = 16,
    TOLD_FINALIZING = 32,
    TOLD_INTERPRETERS = 40,
    TOLD_NEXT_INTERPRETER = 64,
    TOLD_THREADS = 72
};

/* Each call of the interpreter's loop keeps a struct on the C stack, which places its frames among the native
 * ones. Up to 3.12 that is a _PyCFrame; from 3.12 a frame of no function precedes the real ones. */
struct python_layout {
    uint32_t version;
    uint16_t runtime_interpreters, interpreter_next, interpreter_threads; /* all 0 if the runtime tells */
    uint16_t state_pthread, state_thread_id, state_frames;
    bool has_c_frames;
    uint16_t c_frame_current, c_frame_previous;
    uint16_t frame_code, frame_previous;
    uint16_t frame_entry_mark; /* `is_entry`, or else `owner` */
    uint16_t code_first_line, code_instructions;
    uint16_t ascii_characters, wide_characters;
};

enum { PYTHON_3_11 = 0x030b, OWNED_BY_C_STACK = 3 };

static const struct python_layout layouts[] = {
    { PYTHON_3_11, 40, 0, 16, 152, 160, 56, true, 8, 16, 32, 48, 68, 72, 184, 48, 72 },
    { 0x030c, 40, 0, 72, 136, 144, 56, true, 0, 8, 0, 8, 70, 68, 192, 40, 56 },
    { 0x030d, 0, 0, 0, 152, 160, 72, false, 0, 0, 0, 8, 70, 68, 200, 40, 56 },
};

struct reading {
    struct python *python;
    const struct python_layout *layout;
    struct program_reader *reader;
};

static bool read_for_exports(void *reader, uint64_t address, void *to, size_t bytes)
{
    return program_reader_read(reader, address, to, bytes);
}

static struct exports exports_of(struct program_reader *reader, const struct sample_module *module)
{
    struct exports exports = { read_for_exports, reader, 0, 0 };
    Elf64_Ehdr header;
    Elf64_Phdr segment;
    bool is_placed = false;
    memcpy(&header, module->header, sizeof header);
    for (uint64_t i = 0, at = header.e_phoff;
         i < header.e_phnum && at <= sizeof module->header - sizeof segment; i++, at += sizeof segment) {
        memcpy(&segment, module->header + at, sizeof segment);
        if (segment.p_type == PT_LOAD && !is_placed)
            exports.bias = module->start - (segment.p_vaddr - segment.p_offset);
        is_placed |= segment.p_type == PT_LOAD;
        if (segment.p_type == PT_DYNAMIC)
            exports.dynamic = exports.bias + segment.p_vaddr;
    }
    return exports;
}

static uint64_t address_of(const struct exports *exports, const char *name)
{
    Elf64_Sym symbol;
    return exports_find(exports, name, &symbol) ? exports->bias + symbol.st_value : 0;
}

bool python_recognise(struct python *python, struct program_reader *reader,
                      const struct sample_module *module)
{
    struct exports exports = exports_of(reader, module);
    if (!address_of(&exports, "PyEval_EvalCode"))
        return false;
    memset(python, 0, sizeof *python);
    python->module_start = module->start;
    python->version = program_reader_word(reader, address_of(&exports, "Py_Version"));
    python->runtime = address_of(&exports, "_PyRuntime");
    for (size_t i = 0; i < COUNT_OF(layouts); i++)
        if (layouts[i].version == python->version >> 16 && python->runtime)
            python->layout = &layouts[i];
    if (python->layout && !python->layout->runtime_interpreters &&
        program_reader_word(reader, python->runtime + TOLD_FREE_THREADED))
        python->layout = NULL;
    return true;
}

static uint64_t word_at(const struct reading *reading, uint64_t object, uint64_t offset)
{
    return object ? program_reader_word(reading->reader, object + offset) : 0;
}

static uint8_t byte_at(const struct reading *reading, uint64_t address)
{
    uint8_t byte = 0;
    program_reader_read(reading->reader, address, &byte, sizeof byte);
    return byte;
}

/* The thread's number changes with a fork or a pid namespace, and only glibc shows its descriptor. */
static bool is_state_of(const struct reading *reading, uint64_t state, const struct python_thread *thread)
{
    uint64_t pthread = word_at(reading, state, reading->layout->state_pthread);
    return (pthread && thread->descriptor - pthread < PROCESSOR_THREAD_BYTES) ||
           word_at(reading, state, reading->layout->state_thread_id) == thread->id;
}

static uint64_t innermost_frame(const struct reading *reading, uint64_t state)
{
    uint64_t frames = word_at(reading, state, reading->layout->state_frames);
    return reading->layout->has_c_frames ? word_at(reading, frames, reading->layout->c_frame_current)
                                         : frames;
}

/* The state in which the thread is running Python code, or 0. */
static uint64_t find_state(const struct reading *reading, const struct python_thread *thread)
{
    const struct python_layout *layout = reading->layout;
    if (is_state_of(reading, thread->state, thread) && innermost_frame(reading, thread->state))
        return thread->state;
    uint64_t runtime = reading->python->runtime;
    bool told = !layout->runtime_interpreters;
    uint64_t first = told ? word_at(reading, runtime, TOLD_INTERPRETERS) : layout->runtime_interpreters;
    uint64_t next = told ? word_at(reading, runtime, TOLD_NEXT_INTERPRETER) : layout->interpreter_next;
    uint64_t threads = told ? word_at(reading, runtime, TOLD_THREADS) : layout->interpreter_threads;
    uint32_t steps = 0;
    for (uint64_t interpreter = word_at(reading, runtime, first); interpreter && steps++ < MOST_THREADS;
         interpreter = word_at(reading, interpreter, next))
        for (uint64_t state = word_at(reading, interpreter, threads); state && steps++ < MOST_THREADS;
             state = word_at(reading, state, STATE_NEXT))
            if (is_state_of(reading, state, thread) && innermost_frame(reading, state))
                return state;
    return 0;
}

static bool is_code(const struct reading *reading, uint64_t object)
{
    uint64_t type = word_at(reading, object, OBJECT_TYPE);
    char name[sizeof "code"];
    if (type && type != reading->python->code_type &&
        program_reader_read(reading->reader, word_at(reading, type, TYPE_NAME), name, sizeof name) &&
        !memcmp(name, "code", sizeof name))
        reading->python->code_type = type;
    return type && type == reading->python->code_type;
}

static char *put_utf8(char *to, uint32_t character)
{
    unsigned more = (unsigned)((character >= 0x80) + (character >= 0x800) + (character >= 0x10000));
    *to++ = (char)(more ? 0xff80U >> more | character >> 6 * more : character);
    while (more--)
        *to++ = (char)(0x80 | (character >> 6 * more & 0x3f));
    return to;
}

/* Writes a str, or the end of a long one, with a terminator. Gives the end, or NULL. */
static char *put_text(const struct reading *reading, char *to, uint64_t text)
{
    enum { WIDTH_SHIFT = 2, WIDTH_MASK = 7, COMPACT = 1 << 5, ASCII = 1 << 6 };
    uint64_t state = word_at(reading, text, TEXT_STATE), length = word_at(reading, text, OBJECT_LENGTH);
    uint64_t width = state >> WIDTH_SHIFT & WIDTH_MASK, count = min_u64(length, SAMPLE_NAME_CHARACTERS);
    uint64_t start =
        text + (state & ASCII ? reading->layout->ascii_characters : reading->layout->wide_characters);
    uint8_t characters[SAMPLE_NAME_CHARACTERS * sizeof(uint32_t)];
    if (!(state & COMPACT) || (width != 1 && width != 2 && width != 4) ||
        !program_reader_read(reading->reader, start + (length - count) * width, characters, count * width))
        return NULL;
    for (uint64_t i = 0; i < count; i++) {
        uint32_t character = 0;
        for (uint64_t byte = 0; byte < width; byte++)
            character |= (uint32_t)characters[i * width + byte] << 8 * byte;
        to = put_utf8(to, character && character <= 0x10ffff ? character : '?');
    }
    *to = 0;
    return to + 1;
}

/* Six bits a byte, lowest first; the lowest of all is the sign. */
static int64_t signed_number_at(const struct reading *reading, uint64_t address)
{
    uint64_t number = 0;
    uint8_t byte = 64;
    for (unsigned shift = 0; byte & 64 && shift < 36; shift += 6) {
        byte = byte_at(reading, address++);
        number |= (uint64_t)(byte & 63) << shift;
    }
    return number & 1 ? -(int64_t)(number >> 1) : (int64_t)(number >> 1);
}

/* Only the first byte of an entry has its top bit set. It holds the entry's form, and how many units of two
 * bytes the entry covers. */
static uint32_t find_line(const struct reading *reading, uint64_t table, int64_t line, int64_t unit)
{
    enum { FORM_SAME_LINE = 10, FORM_NO_COLUMNS = 13, FORM_LONG = 14, FORM_NO_PLACE = 15 };
    uint64_t bytes = min_u64(word_at(reading, table, OBJECT_LENGTH), LONGEST_LINE_TABLE_BYTES);
    for (uint64_t at = table + BYTES_CONTENT; unit >= 0; at++) {
        if (!bytes--)
            return 0;
        uint8_t byte = byte_at(reading, at), form = byte >> 3 & 15;
        if (!(byte & 0x80))
            continue;
        if (form == FORM_NO_COLUMNS || form == FORM_LONG)
            line += signed_number_at(reading, at + 1);
        else if (form > FORM_SAME_LINE && form != FORM_NO_PLACE)
            line += form - FORM_SAME_LINE;
        unit -= (byte & 7) + 1;
    }
    return (uint32_t)line;
}

static uint64_t mix(uint64_t sum, uint64_t word)
{
    sum = (sum ^ word) * 0x9e3779b97f4a7c15U;
    return sum ^ sum >> 32;
}

/* A code object may be freed, and another take its address, so a known line goes by more than that. */
static uint32_t line_of(const struct reading *reading, uint64_t frame, uint64_t code)
{
    uint64_t table = word_at(reading, code, CODE_LINE_TABLE);
    uint64_t instruction = word_at(reading, frame, FRAME_INSTRUCTION);
    uint32_t first_line = (uint32_t)word_at(reading, code, reading->layout->code_first_line);
    uint64_t fingerprint =
        mix(mix(mix(instruction, table), first_line), word_at(reading, code, OBJECT_LENGTH));
    fingerprint =
        mix(mix(fingerprint, word_at(reading, code, CODE_FILE)), word_at(reading, code, CODE_QUALIFIED_NAME));
    struct known_line *known = &reading->python->lines[fingerprint % PYTHON_KNOWN_LINES];
    int64_t unit = (int64_t)(instruction - code - reading->layout->code_instructions) / 2;
    if (known->fingerprint != fingerprint)
        *known = (struct known_line){ fingerprint, find_line(reading, table, first_line, unit) };
    return known->line;
}

/* Gives its bytes, or 0 for a frame that is only half made. */
static size_t write_frame(const struct reading *reading, uint64_t frame, struct sample_python_frame *to)
{
    uint64_t code = word_at(reading, frame, reading->layout->frame_code);
    char *end = is_code(reading, code)
                    ? put_text(reading, to->texts, word_at(reading, code, CODE_QUALIFIED_NAME))
                    : NULL;
    if (!end || !(end = put_text(reading, end, word_at(reading, code, CODE_FILE))))
        return 0;
    to->stack_address = 0;
    to->line = line_of(reading, frame, code);
    return to->bytes = (uint32_t)(end - (char *)to + 7) / 8 * 8;
}

/* As it shuts down, the interpreter visits every object, and no Python code is the cause. */
static size_t write_shutdown(const struct reading *reading, struct sample_python_frame *to)
{
    static const char texts[24] = "[Python's shutdown]";
    uint64_t runtime = reading->python->runtime;
    bool told = !reading->layout->runtime_interpreters;
    if (!word_at(reading, runtime, told ? word_at(reading, runtime, TOLD_FINALIZING) : RUNTIME_FINALIZING))
        return 0;
    *to = (struct sample_python_frame){ .stack_address = UINT64_MAX, .bytes = sizeof *to + sizeof texts };
    memcpy(to->texts, texts, sizeof texts);
    return to->bytes;
}

size_t python_write_frames(struct python *python, struct program_reader *reader, struct python_thread *thread,
                           uint8_t to[SAMPLE_PYTHON_BYTES])
{
    enum { LONGEST_FRAME_BYTES = sizeof(struct sample_python_frame) + 2 * (4 * SAMPLE_NAME_CHARACTERS + 8) };
    const struct python_layout *layout = python->layout;
    const struct reading *reading = &(struct reading){ python, layout, reader };
    if (!layout)
        return 0;
    if (!(thread->state = find_state(reading, thread)))
        return write_shutdown(reading, (struct sample_python_frame *)to);
    uint64_t c_frame = word_at(reading, thread->state, layout->state_frames);
    uint64_t frame = innermost_frame(reading, thread->state);
    struct sample_python_frame *last = NULL;
    size_t used = 0;
    for (uint32_t depth = 0;
         frame && depth < MOST_FRAMES && used + LONGEST_FRAME_BYTES <= SAMPLE_PYTHON_BYTES;
         depth++, frame = word_at(reading, frame, layout->frame_previous)) {
        uint8_t mark = byte_at(reading, frame + layout->frame_entry_mark);
        if (layout->version != PYTHON_3_11 && mark == OWNED_BY_C_STACK) {
            if (last && !last->stack_address)
                last->stack_address = frame;
            continue;
        }
        size_t bytes = write_frame(reading, frame, (struct sample_python_frame *)(to + used));
        if (bytes)
            last = (struct sample_python_frame *)(to + used);
        used += bytes;
        if (layout->version == PYTHON_3_11 && mark) {
            if (last && !last->stack_address)
                last->stack_address = c_frame;
            c_frame = word_at(reading, c_frame, layout->c_frame_previous);
        }
    }
    return used;
}
