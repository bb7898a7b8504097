#include "trace/log/fields.h"

#include "trace/log/scan.h"

#include <jansson.h>
#include <stdio.h>

enum {
    NESTING_MAX = 3,
    PATH_SIZE = 48
};

/* In any letter case, and the best first. A dot also stands for a member of a member. */
#define NAME(role, text)           \
    {                              \
        role,                      \
        {                          \
            text, sizeof(text) - 1 \
        }                          \
    }
static const struct {
    enum field_role role;
    struct span name;
} names[] = {
    NAME(FIELD_TEXT, "message"),
    NAME(FIELD_TEXT, "log"),
    NAME(FIELD_TEXT, "msg"),
    NAME(FIELD_TEXT, "short_message"),
    NAME(FIELD_TEXT, "line"),
    NAME(FIELD_TEXT, "textPayload"),
    NAME(FIELD_TEXT, "body"),
    NAME(FIELD_TEXT, "_raw"),
    NAME(FIELD_TEXT, "event.original"),
    NAME(FIELD_PROGRAM, "syslog_identifier"),
    NAME(FIELD_PROGRAM, "syslogtag"),
    NAME(FIELD_PROGRAM, "syslog-tag"),
    NAME(FIELD_PROGRAM, "syslog.identifier"),
    NAME(FIELD_PROGRAM, "log.syslog.appname"),
    NAME(FIELD_PROGRAM, "program"),
    NAME(FIELD_PROGRAM, "ident"),
    NAME(FIELD_PROGRAM, "appname"),
    NAME(FIELD_PROGRAM, "app-name"),
    NAME(FIELD_PROGRAM, "app_name"),
    NAME(FIELD_PROGRAM, "application_name"),
    NAME(FIELD_PROGRAM, "programname"),
    NAME(FIELD_PROGRAM, "process.name"),
    NAME(FIELD_PROGRAM, "_comm"),
    NAME(FIELD_PROGRAM, "tag"),
    NAME(FIELD_HOST, "_hostname"),
    NAME(FIELD_HOST, "hostname"),
    NAME(FIELD_HOST, "host.hostname"),
    NAME(FIELD_HOST, "host.name"),
    NAME(FIELD_HOST, "host"),
    NAME(FIELD_TIME, "__realtime_timestamp"),
    NAME(FIELD_TIME, "timereported"),
    NAME(FIELD_TIME, "@timestamp"),
    NAME(FIELD_TIME, "timestamp"),
    NAME(FIELD_TIME, "isodate"),
    NAME(FIELD_TIME, "time"),
    NAME(FIELD_TIME, "_time"),
    NAME(FIELD_TIME, "ts"),
    NAME(FIELD_TIME, "date"),
    NAME(FIELD_UID, "_uid"),
    NAME(FIELD_CONTAINER, "container_id"),
    NAME(FIELD_CONTAINER, "container_name"),
    NAME(FIELD_STREAM, "stream"),
};

void fields_clear(struct fields *fields)
{
    for (size_t i = 0; i < FIELD_ROLES; i++) {
        buf_truncate(&fields->values[i], 0);
        fields->ranks[i] = 0;
    }
    fields->partial = false;
}

/* The emptied place for that name's value, or NULL. */
static struct buf *claim(struct fields *fields, struct span name)
{
    for (size_t i = 0; i < ARRAY_LEN(names); i++) {
        enum field_role role = names[i].role;
        if (name.len != names[i].name.len || !span_equal_nocase(name, names[i].name))
            continue;
        if (fields->ranks[role] && fields->ranks[role] <= i + 1)
            return NULL;
        fields->ranks[role] = i + 1;
        buf_truncate(&fields->values[role], 0);
        return &fields->values[role];
    }
    return NULL;
}

void fields_add(struct fields *fields, struct span name, struct span value)
{
    struct buf *place = claim(fields, name);
    if (place)
        buf_add_span(place, value);
}

static void add_json_value(struct buf *out, const json_t *value)
{
    if (json_is_string(value))
        buf_add(out, json_string_value(value), json_string_length(value));
    else if (json_is_number(value))
        buf_addf(out, "%.0f", json_number_value(value) - (json_is_real(value) ? 0.4999 : 0));
    /* The journal gives a value that is not printable UTF-8 as an array of bytes. */
    for (size_t i = 0; i < json_array_size(value); i++)
        buf_addc(out, (char)json_integer_value(json_array_get(value, i)));
}

/* NOLINTNEXTLINE(misc-no-recursion): NESTING_MAX bounds it */
static void add_members(struct fields *fields, json_t *object, const char *path, int depth)
{
    for (void *at = json_object_iter(object); at; at = json_object_iter_next(object, at)) {
        const char *name = json_object_iter_key(at);
        json_t *value = json_object_iter_value(at);
        char longer[PATH_SIZE];
        if (path && snprintf(longer, sizeof longer, "%s.%s", path, name) >= (int)sizeof longer)
            continue;
        if (path)
            name = longer;
        if (json_is_object(value) && depth < NESTING_MAX)
            add_members(fields, value, name, depth + 1);
        struct buf *place =
            json_is_object(value) || json_is_null(value) ? NULL : claim(fields, span_of(name));
        if (place)
            add_json_value(place, value);
    }
}

bool fields_read_json(struct fields *fields, struct span text)
{
    json_t *object = json_loadb(text.p, text.len, JSON_ALLOW_NUL, NULL);
    fields_clear(fields);
    add_members(fields, object, NULL, 1);
    /* Shippers drop the line end, but they also add members of their own. */
    fields->partial = span_starts(text, "{\"log\":\"") && fields->ranks[FIELD_STREAM] &&
                      json_object_size(object) == (json_object_get(object, "attrs") ? 4 : 3) &&
                      !scan_ends(buf_span(&fields->values[FIELD_TEXT]), "\n");
    json_decref(object);
    return fields->ranks[FIELD_TEXT] != 0;
}

bool fields_failed(const struct fields *fields)
{
    bool failed = false;
    for (size_t i = 0; i < FIELD_ROLES; i++)
        failed |= fields->values[i].failed;
    return failed;
}

void fields_free(struct fields *fields)
{
    for (size_t i = 0; i < FIELD_ROLES; i++)
        buf_free(&fields->values[i]);
}
