#include "mail/message_id.h"

const char *message_id_of(struct arena *arena, const struct headers *headers)
{
    struct span value = {0}, id;
    for (const struct header *field = NULL; (field = headers_find(headers, "Message-ID", field));)
        value = field->value;
    if (span_cut(&value, '<', &id))
        span_cut(&value, '>', &id);
    struct buf text = {0};
    for (size_t i = 0; i < id.len; i++)
        if (!ascii_is_fws(id.p[i]))
            buf_addc(&text, id.p[i]);
    return text.len || text.failed ? arena_take(arena, &text) : NULL;
}
