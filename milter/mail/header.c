#include "mail/header.h"

static bool is_bare_lf(struct span text, size_t at)
{
    return text.p[at] == '\n' && (at == 0 || text.p[at - 1] != '\r');
}

static struct span trim_name(struct span name)
{
    while (name.len && ascii_is_wsp(name.p[name.len - 1]))
        name.len--;
    return name;
}

bool header_make(struct header *field, struct arena *arena, struct span name, struct span value)
{
    size_t len = name.len + 1 + value.len;
    for (size_t i = 0; i < value.len; i++)
        len += is_bare_lf(value, i);
    char *raw = arena_alloc(arena, len + 1);
    if (!raw)
        return false;

    char *out = name.len ? mempcpy(raw, name.p, name.len) : raw;
    *out++ = ':';
    for (size_t i = 0; i < value.len; i++) {
        if (is_bare_lf(value, i))
            *out++ = '\r';
        *out++ = value.p[i];
    }
    field->raw = (struct span){raw, len};
    field->name = trim_name((struct span){raw, name.len});
    field->value = span_skip(field->raw, name.len + 1);
    return true;
}

bool headers_append(struct headers *headers, struct arena *arena, const struct header *field)
{
    struct header *added = ARENA_PUSH(arena, headers->fields, headers->count);
    if (added)
        *added = *field;
    return added != NULL;
}

void headers_append_all(struct headers *headers, struct arena *arena, const struct headers *more)
{
    for (size_t i = 0; i < more->count; i++)
        headers_append(headers, arena, &more->fields[i]);
}

bool headers_add(struct headers *headers, struct arena *arena, struct span name, struct span value)
{
    struct header field;
    return header_make(&field, arena, name, value) && headers_append(headers, arena, &field);
}

bool header_is(const struct header *field, const char *name)
{
    return span_is_nocase(field->name, name);
}

const struct header *headers_find(const struct headers *headers, const char *name,
                                  const struct header *after)
{
    struct span wanted = span_of(name);
    for (size_t i = after ? (size_t)(after - headers->fields) + 1 : 0; i < headers->count; i++)
        if (span_equal_nocase(headers->fields[i].name, wanted))
            return &headers->fields[i];
    return NULL;
}

bool header_name_is_valid(struct span name)
{
    for (size_t i = 0; i < name.len; i++)
        if (name.p[i] <= ' ' || name.p[i] > '~' || name.p[i] == ':')
            return false;
    return name.len > 0;
}

/* Takes one line and the lines that continue it, without the last line end. */
static struct span take_field(struct span *rest)
{
    struct span field = *rest;
    struct span line;
    while (span_cut(rest, '\n', &line) && line.len > (span_starts(line, "\r") ? 1U : 0U) &&
           rest->len && ascii_is_wsp(rest->p[0]))
        continue;
    field.len = (size_t)(line.p - field.p) + line.len;
    if (field.len && field.p[field.len - 1] == '\r')
        field.len--;
    return field;
}

bool headers_parse(struct headers *headers, struct arena *arena, struct span message,
                   struct span *body)
{
    while (message.len) {
        struct span rest = message;
        struct span value = take_field(&rest);
        struct span name;
        if (!value.len) {
            message = rest;
            break;
        }
        if (!span_cut(&value, ':', &name) || !header_name_is_valid(trim_name(name)))
            break;
        if (!headers_add(headers, arena, name, value))
            return false;
        message = rest;
    }
    *body = message;
    return true;
}
