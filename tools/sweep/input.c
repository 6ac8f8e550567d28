#include "tools/sweep/input.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/common/units.h"
#include "tools/sweep/words.h"

/* The run's pipe holds one piece, and so is writable exactly when the run has taken all of it. */
enum { PIECE_BYTES = 4096 };

struct sweep_input {
    pthread_t thread;
    mode_t kind;
    int pipe[2], stop, copy;
    char *copy_path;
    uint64_t bytes, hash;
    bool ended;
    int failure; /* an errno, or 0 */
};

/* 0 if there is nothing to pass on. */
static mode_t input_kind(void)
{
    struct stat status;
    mode_t kind = fstat(STDIN_FILENO, &status) ? 0 : status.st_mode & S_IFMT;
    return kind == S_IFIFO || kind == S_IFSOCK || kind == S_IFREG ? kind : 0;
}

char *sweep_input_path(void)
{
    struct stat ours, named;
    char *path =
        input_kind() == S_IFREG && !lseek(STDIN_FILENO, 0, SEEK_CUR) ? realpath("/dev/stdin", NULL) : NULL;
    if (path && !fstat(STDIN_FILENO, &ours) && !stat(path, &named) && ours.st_dev == named.st_dev &&
        ours.st_ino == named.st_ino && !access(path, R_OK))
        return path;
    free(path);
    return NULL;
}

char *sweep_input_copy_path(const char *folder)
{
    return text_format("%s/cells/input", folder);
}

/* False once the run has ended. */
static bool wait_for(const struct sweep_input *input, int descriptor, short event)
{
    struct pollfd watched[] = { { descriptor, event, 0 }, { input->stop, POLLIN, 0 } };
    return TEMP_FAILURE_RETRY(poll(watched, COUNT_OF(watched), -1)) > 0 && !watched[1].revents;
}

/* Puts the next bytes in the run's pipe, and leaves them in standard input too. */
static ssize_t offer(const struct sweep_input *input)
{
    char piece[PIECE_BYTES];
    if (input->kind == S_IFIFO)
        return tee(STDIN_FILENO, input->pipe[1], PIECE_BYTES, SPLICE_F_NONBLOCK);
    ssize_t count = input->kind == S_IFSOCK
                        ? recv(STDIN_FILENO, piece, sizeof piece, MSG_PEEK | MSG_DONTWAIT)
                        : pread(STDIN_FILENO, piece, sizeof piece, lseek(STDIN_FILENO, 0, SEEK_CUR));
    return count > 0 ? write(input->pipe[1], piece, (size_t)count) : count;
}

static void keep(struct sweep_input *input, size_t bytes)
{
    char piece[PIECE_BYTES];
    errno = ENOSPC;
    if (bytes && (read(STDIN_FILENO, piece, bytes) != (ssize_t)bytes ||
                  write(input->copy, piece, bytes) != (ssize_t)bytes)) {
        input->failure = errno;
        return;
    }
    input->hash = words_hash(input->hash, piece, bytes);
    input->bytes += bytes;
}

static void *pass_on(void *context)
{
    struct sweep_input *input = context;
    while (!input->failure && wait_for(input, STDIN_FILENO, POLLIN)) {
        ssize_t offered = offer(input);
        if (offered < 0 && (errno == EAGAIN || errno == EINTR))
            continue;
        /* What is open only for writing, as under nohup, is as good as empty. */
        input->ended = !offered || (offered < 0 && !input->bytes);
        input->failure = offered < 0 && !input->ended ? errno : 0;
        if (offered <= 0)
            break;
        int left = 0;
        if (!wait_for(input, input->pipe[1], POLLOUT))
            ioctl(input->pipe[0], FIONREAD, &left);
        keep(input, (size_t)(offered - left));
    }
    close(input->pipe[1]);
    input->pipe[1] = -1;
    return NULL;
}

static void destroy(struct sweep_input *input)
{
    const int descriptors[] = { input->pipe[0], input->pipe[1], input->stop, input->copy };
    for (size_t i = 0; i < COUNT_OF(descriptors); i++)
        if (descriptors[i] >= 0)
            close(descriptors[i]);
    if (!input->bytes && input->copy >= 0)
        unlink(input->copy_path);
    free(input->copy_path);
    free(input);
}

int sweep_input_start(struct sweep_input **started, const char *folder, struct error *error)
{
    *started = NULL;
    if (!input_kind())
        return 0;
    struct sweep_input *input = must_allocate(1, sizeof *input);
    *input = (struct sweep_input){ .kind = input_kind(), .pipe = { -1, -1 }, .hash = WORDS_HASH_START };
    input->copy_path = sweep_input_copy_path(folder);
    input->stop = eventfd(0, EFD_CLOEXEC);
    input->copy = open(input->copy_path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    if (input->stop < 0 || input->copy < 0 || pipe2(input->pipe, O_CLOEXEC) ||
        fcntl(input->pipe[1], F_SETPIPE_SZ, PIECE_BYTES) < 0 ||
        (errno = pthread_create(&input->thread, NULL, pass_on, input))) {
        error_format(error, "cannot keep standard input in %s: %s; give it with --input FILE",
                     input->copy_path, strerror(errno));
        destroy(input);
        return -1;
    }
    *started = input;
    return 0;
}

int sweep_input_descriptor(const struct sweep_input *input)
{
    return input ? input->pipe[0] : -1;
}

static json_t *describe(uint64_t bytes, uint64_t hash, bool ended)
{
    return json_pack("{sI so sb}", "bytes", (json_int_t)bytes, "hash", json_sprintf("%016" PRIx64, hash),
                     "whole", ended);
}

int sweep_input_finish(struct sweep_input *input, json_t *reference, struct error *error)
{
    if (!input)
        return 0;
    eventfd_write(input->stop, 1);
    pthread_join(input->thread, NULL);
    int result = input->failure
                     ? error_set(error, "cannot copy standard input to %s: %s; give it with --input FILE",
                                 input->copy_path, strerror(input->failure))
                     : 0;
    if (input->bytes)
        json_object_set_new(reference, "input", describe(input->bytes, input->hash, input->ended));
    destroy(input);
    return result;
}

int sweep_input_check(const json_t *reference, const char *folder, struct error *error)
{
    const json_t *earlier = json_object_get(reference, "input");
    if (!earlier || !input_kind())
        return 0;
    bool is_whole = json_is_true(json_object_get(earlier, "whole"));
    uint64_t wanted = (uint64_t)json_integer_value(json_object_get(earlier, "bytes")) + is_whole;
    uint64_t bytes = 0, hash = WORDS_HASH_START;
    char piece[PIECE_BYTES];
    for (ssize_t count;
         bytes < wanted && (count = read(STDIN_FILENO, piece, min_u64(wanted - bytes, sizeof piece))) > 0;) {
        hash = words_hash(hash, piece, (size_t)count);
        bytes += (uint64_t)count;
    }
    json_t *now = describe(bytes, hash, is_whole);
    bool is_same = json_equal(now, earlier);
    json_decref(now);
    return is_same ? 0
                   : error_set(
                         error,
                         "%s holds a sweep of other standard input; choose another --dir, or remove that one",
                         folder);
}
