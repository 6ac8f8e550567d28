#include "tools/sim/trace/input.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/common/units.h"

struct file {
    int descriptor;
    uint64_t read_bytes, size_bytes;
};

struct input *input_stack(struct input *below)
{
    struct input *input = must_allocate(1, sizeof *input + INPUT_BUFFER_BYTES);
    input->at = input->end = input->buffer;
    input->below = below;
    return input;
}

static ssize_t read_file(struct input *input, char *to, size_t bytes, struct error *error)
{
    struct file *file = input->state;
    ssize_t got = TEMP_FAILURE_RETRY(read(file->descriptor, to, bytes));
    if (got < 0)
        return error_set(error, "cannot read: %s", strerror(errno));
    file->read_bytes += (uint64_t)got;
    return got;
}

static void close_file(struct input *input)
{
    const struct file *file = input->state;
    close(file->descriptor);
}

struct input *input_open(const char *path, struct error *error)
{
    int descriptor = strcmp(path, "-") ? open(path, O_RDONLY | O_CLOEXEC) : dup(STDIN_FILENO);
    if (descriptor < 0) {
        error_format(error, "cannot open: %s", strerror(errno));
        return NULL;
    }
    struct file *file = must_allocate(1, sizeof *file);
    struct stat status;
    file->descriptor = descriptor;
    if (!fstat(descriptor, &status) && S_ISREG(status.st_mode))
        file->size_bytes = excess_u64((uint64_t)status.st_size, (uint64_t)lseek(descriptor, 0, SEEK_CUR));
    struct input *input = input_stack(NULL);
    input->read = read_file;
    input->close = close_file;
    input->state = file;
    return input;
}

void input_close(struct input *input)
{
    if (!input)
        return;
    if (input->close)
        input->close(input);
    input_close(input->below);
    free(input->state);
    free(input);
}

int input_refill(struct input *input, size_t bytes, struct error *error)
{
    if (input->ended)
        return 0;
    if (input->watcher)
        input->watcher(input->watcher_context);
    size_t waiting = input_waiting(input);
    memmove(input->buffer, input->at, waiting);
    input->at = input->buffer;
    input->end = input->buffer + waiting;
    while (waiting < bytes && !input->ended) {
        ssize_t got = input->read(input, input->buffer + waiting, INPUT_BUFFER_BYTES - waiting, error);
        if (got < 0)
            return -1;
        waiting += (size_t)got;
        input->end += got;
        input->ended = !got;
    }
    return 0;
}

ssize_t input_copy(struct input *input, void *to, size_t bytes, struct error *error)
{
    if (input_fill(input, 1, error))
        return -1;
    bytes = min_u64(bytes, input_waiting(input));
    memcpy(to, input->at, bytes);
    input->at += bytes;
    return (ssize_t)bytes;
}

uint64_t input_bytes_left(const struct input *input)
{
    const struct file *file = input->below ? NULL : input->state;
    return file && file->size_bytes ? excess_u64(file->size_bytes, file->read_bytes) + input_waiting(input)
                                    : 0;
}

double input_fraction(const struct input *input)
{
    while (input->below)
        input = input->below;
    const struct file *file = input->state;
    return file->size_bytes >= file->read_bytes && file->size_bytes
               ? (double)file->read_bytes / (double)file->size_bytes
               : -1;
}
