#pragma once

#include <stdbool.h>

/* Sends a struct status. False if the tool has gone, or is not reading. */
bool overview_send(int socket);
