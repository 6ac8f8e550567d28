#include "tools/report/names.h"

#include <stdlib.h>

#include "runtime/base/text.h"
#include "tools/sim/room.h"
#include "tools/sim/trace/numbering.h"

uint32_t names_add(struct names *names, const char *text)
{
    if (!names->numbering)
        names->numbering = numbering_create();
    uint32_t number = numbering_name(names->numbering, text, strlen(text));
    if (number == names->count) {
        names->texts = room_for(number, names->texts, &names->room, sizeof *names->texts);
        names->texts[names->count++] = text_format("%s", text);
    }
    return number;
}

void names_free(struct names *names)
{
    for (size_t i = 0; i < names->count; i++)
        free(names->texts[i]);
    free(names->texts);
    if (names->numbering)
        numbering_destroy(names->numbering);
}

uint32_t keys_search(struct keys *keys, uint64_t key)
{
    if (!keys->numbering)
        keys->numbering = numbering_create();
    keys->last_key = key;
    numbering_ids(keys->numbering, &key, 1, &keys->last_number);
    keys->count += keys->last_number == keys->count;
    return keys->last_number;
}

void keys_free(struct keys *keys)
{
    if (keys->numbering)
        numbering_destroy(keys->numbering);
}
