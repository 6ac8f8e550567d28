#pragma once

#include <stdbool.h>

/* Sends a struct status. False if the tool has gone, or is not reading. */
bool status_reply_send(int socket);
