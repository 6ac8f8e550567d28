#include "tools/report/source.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/common/units.h"

static int open_spool(void)
{
    const char *folder = getenv("TMPDIR");
    int spool = open(folder && *folder ? folder : "/var/tmp", O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    return spool >= 0 ? spool : memfd_create("memtide-report", MFD_CLOEXEC);
}

/* Stops at once on a foreign stream, which may be endless; the reader then refuses it. */
static int copy_stream(struct source *source, int stream, struct error *error)
{
    char buffer[65536], first[LOG_SNIFF_BYTES];
    for (ssize_t count; (count = read(stream, buffer, sizeof buffer));) {
        if (count < 0)
            return error_set(error, "cannot read '%s': %s; name a file that 'memtide run --log' wrote",
                             source->name, strerror(errno));
        errno = ENOSPC;
        if (source->descriptor < 0 || write(source->descriptor, buffer, (size_t)count) != count)
            return error_set(error, "cannot keep a copy of '%s': %s; set TMPDIR to a folder with room",
                             source->name, strerror(errno));
        source->bytes += (uint64_t)count;
        if (pread(source->descriptor, first, sizeof first, 0) == sizeof first &&
            !log_has_magic(first, sizeof first))
            break;
    }
    return 0;
}

int source_open(struct source *source, const char *path, struct error *error)
{
    bool standard = !strcmp(path, "-");
    int file = standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat facts;
    *source = (struct source){ .name = standard ? "standard input" : path, .descriptor = file };
    if (file < 0 || fstat(file, &facts))
        return error_set(error, "cannot open '%s': %s; name a file that 'memtide run --log' wrote", path,
                         strerror(errno));
    if (S_ISREG(facts.st_mode)) {
        source->bytes = (uint64_t)facts.st_size;
        return 0;
    }
    source->descriptor = open_spool();
    int result = copy_stream(source, file, error);
    close(file);
    return result;
}

void source_close(struct source *source)
{
    if (source->descriptor >= 0)
        close(source->descriptor);
}

static ssize_t read_pass(void *context, void *buffer, size_t bytes)
{
    struct source_pass *pass = context;
    const struct source *source = pass->source;
    ssize_t count =
        pread(source->descriptor, buffer, min_u64(bytes, source->bytes - pass->offset), (off_t)pass->offset);
    if (count > 0)
        pass->offset += (uint64_t)count;
    return count;
}

struct log_reader *source_read(const struct source *source, struct source_pass *pass, struct error *error)
{
    *pass = (struct source_pass){ .source = source };
    return log_reader_open_source(read_pass, pass, source->name, error);
}
