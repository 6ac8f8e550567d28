#include "tools/sim/trace/file.h"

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

struct input *file_open(const char *path, struct error *error)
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
    struct input *input = input_stack(NULL, FILE_BUFFER_BYTES);
    input->read = read_file;
    input->close = close_file;
    input->state = file;
    return input;
}

uint64_t file_bytes_left(const struct input *input)
{
    const struct file *file = input->below ? NULL : input->state;
    return file && file->size_bytes ? excess_u64(file->size_bytes, file->read_bytes) + input_waiting(input)
                                    : 0;
}

double file_fraction(const struct input *input)
{
    while (input->below)
        input = input->below;
    const struct file *file = input->state;
    return file->size_bytes >= file->read_bytes && file->size_bytes
               ? (double)file->read_bytes / (double)file->size_bytes
               : -1;
}
