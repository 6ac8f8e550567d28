#include "runtime/common/channel.h"

#include <stddef.h>
#include <string.h>

#include "runtime/os/sys.h"

union rights {
    struct cmsghdr header;
    char room[CMSG_SPACE(WELCOME_DESCRIPTORS * sizeof(int))];
};

socklen_t channel_address(const char name[RUN_NAME_CHARS], enum channel_place place,
                          struct sockaddr_un *address)
{
    static const char abstract[] = "\0" CHANNEL_PREFIX, path[] = "/tmp/." CHANNEL_PREFIX;
    size_t prefix_bytes = (place == CHANNEL_PATH ? sizeof path : sizeof abstract) - 1;
    *address = (struct sockaddr_un){ .sun_family = AF_UNIX };
    memcpy(address->sun_path, place == CHANNEL_PATH ? path : abstract, prefix_bytes);
    memcpy(address->sun_path + prefix_bytes, name + (place == CHANNEL_PATH ? CHANNEL_NAME_CHARS : 0),
           CHANNEL_NAME_CHARS);
    return (socklen_t)(offsetof(struct sockaddr_un, sun_path) + prefix_bytes + CHANNEL_NAME_CHARS);
}

int channel_connect(const char name[RUN_NAME_CHARS])
{
    long socket = sys_call(SYS_socket, AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC);
    if (socket < 0)
        return (int)socket;
    for (int place = CHANNEL_ABSTRACT; place <= CHANNEL_PATH; place++) {
        struct sockaddr_un address;
        socklen_t bytes = channel_address(name, (enum channel_place)place, &address);
        long result;
        do
            result = sys_call(SYS_connect, socket, &address, bytes);
        while (result == -EINTR);
        if (result == 0)
            return (int)socket;
    }
    sys_call(SYS_close, socket);
    return -ECONNREFUSED;
}

int channel_send(int socket, struct message *message, const int *descriptors, uint32_t count)
{
    union rights rights = { 0 };
    struct iovec data = { message, sizeof *message };
    struct msghdr header = { .msg_iov = &data, .msg_iovlen = 1 };
    size_t bytes = 0;
    message->descriptors = 0;
    for (uint32_t i = 0; i < count; i++)
        if (descriptors[i] >= 0) {
            memcpy(rights.room + CMSG_LEN(bytes), &descriptors[i], sizeof(int));
            bytes += sizeof(int);
            message->descriptors |= 1U << i;
        }
    if (bytes) {
        rights.header.cmsg_len = CMSG_LEN(bytes);
        rights.header.cmsg_level = SOL_SOCKET;
        rights.header.cmsg_type = SCM_RIGHTS;
        header.msg_control = &rights;
        header.msg_controllen = CMSG_SPACE(bytes);
    }
    long result;
    do
        result = sys_call(SYS_sendmsg, socket, &header, MSG_NOSIGNAL);
    while (result == -EINTR);
    return result < 0 ? (int)result : 0;
}

/* False if some that were sent did not arrive, as happens at the limit on open files. */
static bool take_descriptors(const union rights *rights, uint32_t present, int *descriptors, uint32_t count)
{
    size_t end = rights->header.cmsg_type == SCM_RIGHTS ? rights->header.cmsg_len : 0, at = CMSG_LEN(0);
    for (uint32_t i = 0; at + sizeof(int) <= end; i++) {
        if (i < count && !(present >> i & 1))
            continue;
        int descriptor;
        memcpy(&descriptor, rights->room + at, sizeof descriptor);
        at += sizeof descriptor;
        if (i < count) {
            descriptors[i] = descriptor;
            present &= ~(1U << i);
        } else {
            sys_call(SYS_close, descriptor);
        }
    }
    return !present;
}

static long receive_once(int socket, struct message *message, void *control, size_t control_bytes, int flags)
{
    struct iovec data = { message, sizeof *message };
    struct msghdr header = {
        .msg_iov = &data, .msg_iovlen = 1, .msg_control = control, .msg_controllen = control_bytes
    };
    long result;
    do
        result = sys_call(SYS_recvmsg, socket, &header, flags | MSG_CMSG_CLOEXEC | MSG_TRUNC);
    while (result == -EINTR || result == -ECONNRESET); /* What was sent before a reset is still to be read. */
    return result;
}

/* The bytes of the message, or a negative errno. The kernel finds the queue empty, and only then looks
 * whether the peer has closed. So it can report the end before a message that came between the two. A packet
 * that is empty gives 0 too, and must not lose the descriptors that it brought. */
static long receive(int socket, struct message *message, struct cmsghdr *control, size_t control_bytes)
{
    *message = (struct message){ 0 };
    long result = receive_once(socket, message, control, control_bytes, 0);
    if (!result && !control->cmsg_len &&
        (result = receive_once(socket, message, control, control_bytes, MSG_DONTWAIT)) == -EAGAIN)
        result = 0;
    if (message->kind != MESSAGE_ANSWER)
        message->text[sizeof message->text - 1] = 0;
    return result;
}

static int judge(long bytes)
{
    if (bytes <= 0)
        return bytes ? (int)bytes : -EPIPE;
    return bytes == sizeof(struct message) ? 0 : -EPROTO;
}

int channel_receive(int socket, struct message *message, int *descriptors, uint32_t count)
{
    union rights rights = { 0 };
    for (uint32_t i = 0; i < count; i++)
        descriptors[i] = -1;
    int result = judge(receive(socket, message, &rights.header, sizeof rights));
    bool whole = take_descriptors(&rights, message->descriptors, descriptors, result ? 0 : count);
    return result || whole ? result : -EMFILE;
}

int channel_receive_from(int socket, struct message *message, pid_t *sender)
{
    /* The credentials fill this, so the kernel drops any descriptor. */
    union {
        struct cmsghdr header;
        char room[CMSG_SPACE(sizeof(struct ucred))];
    } control = { 0 };
    struct ucred credentials;
    int result = judge(receive(socket, message, &control.header, sizeof control));
    memcpy(&credentials, control.room + CMSG_LEN(0), sizeof credentials);
    *sender = control.header.cmsg_type == SCM_CREDENTIALS ? credentials.pid : 0;
    return result;
}

void channel_set_text(struct message *message, const char *text)
{
    size_t at = 0;
    for (; at < sizeof message->text - 1 && text[at]; at++)
        message->text[at] = text[at];
    message->text[at] = 0;
}
