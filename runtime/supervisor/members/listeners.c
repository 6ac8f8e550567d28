#include "runtime/supervisor/members/listeners.h"

#include <errno.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "runtime/common/channel.h"
#include "runtime/supervisor/state/run.h"

static struct source listeners[] = {
    [CHANNEL_ABSTRACT] = { .descriptor = -1 }, [CHANNEL_PATH] = { .descriptor = -1 }
};
static void (*on_connection)(struct source *listener);

static int listen_at(enum channel_place place)
{
    struct sockaddr_un address;
    socklen_t bytes = channel_address(run.plan->address.name, place, &address);
    int listener = socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    mode_t mask = umask(0); /* Processes may change their user; the secret admits them. */
    bool failed = listener < 0 || setsockopt(listener, SOL_SOCKET, SO_PASSCRED, &(int){ 1 }, sizeof(int)) ||
                  bind(listener, (struct sockaddr *)&address, bytes) || listen(listener, SOMAXCONN);
    umask(mask);
    if (failed) {
        int cause = errno;
        close(listener);
        return -cause;
    }
    listeners[place] = (struct source){ listener, on_connection };
    loop_add(&listeners[place]);
    return 0;
}

int listeners_open(void (*ready)(struct source *listener), struct error *error)
{
    on_connection = ready;
    int result = listen_at(CHANNEL_ABSTRACT);
    return result ? error_set(error, "cannot open the run's socket: %s", strerror(-result)) : 0;
}

void listeners_open_path(void)
{
    /* If this fails, the process that needs it says so. */
    if (listeners[CHANNEL_PATH].descriptor < 0)
        listen_at(CHANNEL_PATH);
}

void listeners_close(void)
{
    struct sockaddr_un address;
    channel_address(run.plan->address.name, CHANNEL_PATH, &address);
    if (listeners[CHANNEL_PATH].descriptor >= 0)
        unlink(address.sun_path);
}
