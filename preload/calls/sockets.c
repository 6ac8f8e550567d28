/* The sockets whose reads must be held: see preload/arguments/arguments.h. */
#include <sys/socket.h>

#include "preload/arguments/arguments.h"
#include "preload/calls/calls.h"

long call_socket(struct gate_thread *thread, const struct system_call *call)
{
    if ((int)call->value[0] == AF_ALG)
        arguments_hold_reads();
    return gate_call(thread, call);
}

long call_setsockopt(struct gate_thread *thread, const struct system_call *call)
{
    if ((int)call->value[1] == SOL_TLS)
        arguments_hold_reads();
    return gate_call(thread, call);
}
