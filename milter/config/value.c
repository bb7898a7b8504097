#include "config/value.h"

#include "config/value_text.h"
#include "util/clock.h"

#include <stdlib.h>

static const char *const canon_names[] = {"relaxed", "simple"};

static bool read_bool(struct span text, bool *value, struct error *error)
{
    static const char *const words[] = {"false", "true", "no", "yes", "0",   "1",
                                        "f",     "t",    "n",  "y",   "off", "on"};
    for (size_t i = 0; i < ARRAY_LEN(words); i++) {
        if (span_is_nocase(text, words[i])) {
            *value = i % 2;
            return true;
        }
    }
    return error_set(error, "\"%.*s\" is not true or false", SPAN_ARG(text));
}

static bool read_canon_name(struct span text, enum canon *canon)
{
    *canon = span_is_nocase(text, "simple") ? CANON_SIMPLE : CANON_RELAXED;
    return span_is_nocase(text, canon_names[*canon]);
}

/* As in c= (RFC 6376 section 3.5), one word leaves the body simple. */
static bool read_canon(struct span text, struct sign_settings *settings, struct error *error)
{
    struct span body = text;
    struct span header;
    if (!span_cut(&body, '/', &header))
        body = span_of("simple");
    return (read_canon_name(header, &settings->header_canon) &&
            read_canon_name(body, &settings->body_canon)) ||
           error_set(error, "\"%.*s\" is not HEADER/BODY, each relaxed or simple", SPAN_ARG(text));
}

static bool read_mode(const char *text, int *mode, struct error *error)
{
    size_t len = strlen(text);
    long value =
        len >= 3 && len <= 4 && strspn(text, "01234567") == len ? strtol(text, NULL, 8) : -1;
    *mode = (int)value;
    return (value >= 0 && value <= 0777) ||
           error_set(error, "\"%s\" is not an octal mode like \"0660\"", text);
}

static bool read_duration(struct span text, int64_t *ms, struct error *error)
{
    uint64_t seconds;
    if (span_to_number(text, INT32_MAX, &seconds)) {
        *ms = (int64_t)seconds * 1000;
        return true;
    }
    return clock_parse_duration(text, ms) ||
           error_set(error, "\"%.*s\" is not a duration like \"500ms\", \"5s\", \"12h\" or \"7d\"",
                     SPAN_ARG(text));
}

static bool read_network(struct arena *arena, struct span text, struct networks *networks,
                         struct error *error)
{
    struct ip_network *items = arena_grow(arena, networks->items, networks->count, sizeof *items);
    if (!items)
        return false;
    networks->items = items;
    if (!ip_network_parse(text, &items[networks->count], error))
        return false;
    networks->count++;
    return true;
}

static bool read_dns_type(struct span text, int *type, struct error *error)
{
    uint64_t number = 0;
    /* 128 to 255 are query types (RFC 6895 section 3.1). */
    if (!span_to_number(text, UINT16_MAX - 1, &number) || !number ||
        (number >= 128 && number < 256))
        return error_set(error, "\"%.*s\" is not the number of a DNS record type", SPAN_ARG(text));
    *type = (int)number;
    return true;
}

static bool read_count(struct span text, unsigned *count, struct error *error)
{
    uint64_t number = 0;
    bool valid = span_to_number(text, 1000000, &number) && number;
    *count = (unsigned)number;
    return valid ||
           error_set(error, "\"%.*s\" is not a whole number from 1 to 1000000", SPAN_ARG(text));
}

static bool read_share(const char *text, double *share, struct error *error)
{
    char *end;
    *share = strtod(text, &end) / 100;
    return (*share > 0 && *share < 1 && span_is(span_trim(span_of(end)), "%")) ||
           error_set(error, "\"%s\" is not a share between 0%% and 100%%, like \"0.5%%\"", text);
}

static bool assign(struct arena *arena, const char *directory, const struct setting *setting,
                   void *place, const char *text, struct error *error)
{
    struct span span = span_of(text);
    const char *value;
    int choice;
    switch (setting->type) {
    case TYPE_BOOL:
        return read_bool(span, place, error);
    case TYPE_CHOICE:
        choice = value_choice(setting, text, error);
        if (choice >= 0)
            memcpy(place, &choice, sizeof choice);
        return choice >= 0;
    case TYPE_DNS_TYPE:
        return read_dns_type(span, place, error);
    case TYPE_COUNT:
        return read_count(span, place, error);
    case TYPE_SHARE:
        return read_share(text, place, error);
    case TYPE_MODE:
        return read_mode(text, place, error);
    case TYPE_DURATION:
        return read_duration(span, place, error);
    case TYPE_TIME:
        return (clock_parse_time(span, place) && *(time_t *)place > 0) ||
               error_set(error,
                         "\"%s\" is not a time like \"2026-01-31\" or \"2026-01-31T12:00:00Z\"",
                         text);
    case TYPE_RATE:
        return rate_parse(text, place, error);
    case TYPE_ENDPOINT:
        return endpoint_parse(text, directory, place, error);
    case TYPE_NETWORK:
        return read_network(arena, span, place, error);
    case TYPE_CANON:
        return read_canon(span, place, error);
    default:
        value = value_text_read(arena, directory, setting, text, error);
        if (setting->many)
            return strings_add(place, arena, value);
        *(const char **)place = value;
        return value != NULL;
    }
}

bool value_assign(struct arena *arena, const char *directory, const struct setting *setting,
                  void *record, const char *text, struct error *error)
{
    char trimmed[4096];
    struct span span = span_trim(span_of(text));
    if (span.len >= sizeof trimmed)
        return error_set(error, "the value is longer than %zu bytes", sizeof trimmed - 1);
    *(char *)mempcpy(trimmed, span.p, span.len) = '\0';
    bool ok = assign(arena, directory, setting, (char *)record + setting->offset, trimmed, error);
    return arena->failed ? error_set(error, "out of memory") : ok;
}

static void show_duration(struct buf *out, int64_t ms)
{
    static const struct {
        int64_t ms;
        const char *unit;
    } units[] = {{86400000, "d"}, {3600000, "h"}, {60000, "m"}, {1000, "s"}, {1, "ms"}};
    for (size_t i = 0; ms && i < ARRAY_LEN(units); i++) {
        if (ms % units[i].ms == 0) {
            buf_addf(out, "%lld%s", (long long)(ms / units[i].ms), units[i].unit);
            return;
        }
    }
}

/* A password may stand before an "@" or in the query. */
static void show_url(struct buf *out, const char *url)
{
    const char *scheme_end = strstr(url, "://");
    const char *at = strrchr(url, '@');
    if (at && scheme_end && scheme_end < at) {
        const char *user = scheme_end + 3;
        size_t user_len = strcspn(user, ":");
        buf_addf(out, "%.*s%.*s:HIDDEN", (int)(user - url), url,
                 (int)(user + user_len < at ? user_len : 0), user);
        url = at;
    }
    const char *password = strstr(url, "password=");
    if (password)
        buf_addf(out, "%.*spassword=HIDDEN%s", (int)(password - url), url,
                 strchrnul(password, '&'));
    else
        buf_adds(out, url);
}

static void show_single(struct buf *out, const struct setting *setting, const void *place)
{
    char text[ENDPOINT_TEXT_SIZE];
    const struct sign_settings *sign = place;
    int choice;
    switch (setting->type) {
    case TYPE_BOOL:
        buf_adds(out, *(const bool *)place ? "true" : "false");
        break;
    case TYPE_CHOICE:
        memcpy(&choice, place, sizeof choice);
        buf_adds(out, setting->choices[choice]);
        break;
    case TYPE_DNS_TYPE:
        buf_addf(out, "%d", *(const int *)place);
        break;
    case TYPE_COUNT:
        buf_addf(out, "%u", *(const unsigned *)place);
        break;
    case TYPE_SHARE:
        buf_addf(out, "%g%%", 100 * *(const double *)place);
        break;
    case TYPE_MODE:
        buf_addf(out, "%04o", *(const unsigned *)place);
        break;
    case TYPE_DURATION:
        show_duration(out, *(const int64_t *)place);
        break;
    case TYPE_TIME:
        if (*(const time_t *)place)
            buf_adds(out, clock_format(*(const time_t *)place, text));
        break;
    case TYPE_RATE:
        if (((const struct rate *)place)->period_ms)
            rate_format(out, place);
        break;
    case TYPE_ENDPOINT:
        if (((const struct endpoint *)place)->family)
            buf_adds(out, endpoint_format(place, text));
        break;
    case TYPE_CANON:
        buf_addf(out, "%s/%s", canon_names[sign->header_canon], canon_names[sign->body_canon]);
        break;
    default:
        if (*(const char *const *)place)
            show_url(out, *(const char *const *)place);
    }
}

void value_show(struct arena *arena, const struct setting *setting, const void *record,
                struct strings *out)
{
    const void *place = (const char *)record + setting->offset;
    const struct networks *networks = place;
    const struct strings *strings = place;
    char network[IP_NETWORK_TEXT_SIZE];
    struct buf text = {0};
    if (setting->type == TYPE_NETWORK) {
        for (size_t i = 0; i < networks->count; i++)
            strings_add(out, arena,
                        arena_strdup(arena, ip_network_format(&networks->items[i], network)));
    } else if (setting->many) {
        for (size_t i = 0; i < strings->count; i++)
            strings_add(out, arena, strings->items[i]);
    } else if (setting->type < TYPE_REDIS) {
        strings_add(out, arena, *(const char *const *)place);
    } else {
        show_single(&text, setting, place);
        if (text.len || text.failed)
            strings_add(out, arena, arena_take(arena, &text));
        buf_free(&text);
    }
}
