#include "cli/postfix/postconf.h"

#include "util/child.h"

#include <errno.h>

enum {
    COLUMN_CHROOT = 4,
    COLUMN_COMMAND = 7
};

static bool is_separator(char c, bool commas)
{
    return ascii_is_fws(c) || (commas && c == ',');
}

static struct strings split(struct arena *arena, struct span text, bool commas)
{
    struct strings items = {0};
    for (size_t end = 0; end < text.len; end++) {
        size_t start = end;
        for (size_t depth = 0; end < text.len && (depth || !is_separator(text.p[end], commas));
             end++)
            if (text.p[end] == '{')
                depth++;
            else if (text.p[end] == '}' && depth)
                depth--;
        if (end > start)
            strings_add(&items, arena,
                        arena_copy(arena, (struct span){text.p + start, end - start}));
    }
    return items;
}

static struct span without_braces(const char *item)
{
    struct span text = span_of(item);
    bool braced = text.len > 1 && item[0] == '{' && item[text.len - 1] == '}';
    return braced ? (struct span){item + 1, text.len - 2} : text;
}

static void add_setting(struct strings *settings, struct arena *arena, struct span text)
{
    struct span name;
    if (span_cut(&text, '=', &name))
        strings_add(
            settings, arena,
            arena_printf(arena, "%.*s=%.*s", SPAN_ARG(span_trim(name)), SPAN_ARG(span_trim(text))));
}

struct strings postconf_parse_main(struct arena *arena, struct span text)
{
    struct strings settings = {0};
    for (struct span line; text.len;) {
        span_cut(&text, '\n', &line);
        add_setting(&settings, arena, line);
    }
    return settings;
}

/* Of two entries for one service, Postfix runs the later. */
static void add_service(struct postconf *postconf, const struct postfix_service *service)
{
    size_t i = 0;
    while (i < postconf->service_count && (strcmp(postconf->services[i].name, service->name) != 0 ||
                                           strcmp(postconf->services[i].type, service->type) != 0))
        i++;
    if (i == postconf->service_count) {
        struct postfix_service *grown =
            arena_grow(postconf->arena, postconf->services, i, sizeof *grown);
        if (!grown)
            return;
        postconf->services = grown;
        postconf->service_count++;
    }
    postconf->services[i] = *service;
}

static void parse_service(struct postconf *postconf, struct span line)
{
    struct arena *arena = postconf->arena;
    struct strings words = split(arena, line, false);
    if (words.count <= COLUMN_COMMAND)
        return;
    const char *chroot = words.items[COLUMN_CHROOT];
    bool by_default = strcmp(postconf_value(postconf, NULL, "compatibility_level"), "0") == 0;
    struct buf columns = {0};
    strings_join(&columns, &(struct strings){words.items, COLUMN_COMMAND + 1}, " ");
    struct postfix_service service = {.name = words.items[0],
                                      .type = words.items[1],
                                      .command = words.items[COLUMN_COMMAND],
                                      .columns = arena_take(arena, &columns),
                                      .chroot = chroot[0] == '-' ? by_default : chroot[0] == 'y'};
    for (size_t i = COLUMN_COMMAND + 1; i < words.count; i++)
        if (strcmp(words.items[i], "-o") == 0 && i + 1 < words.count)
            add_setting(&service.options, arena, without_braces(words.items[++i]));
        else
            strings_add(&service.arguments, arena, words.items[i]);
    if (service.columns)
        add_service(postconf, &service);
}

void postconf_parse_master(struct postconf *postconf, struct span text)
{
    for (struct span line; text.len;) {
        span_cut(&text, '\n', &line);
        parse_service(postconf, line);
    }
}

/* They share one stream with the settings, and may land in the middle of a line. */
static const char *without_warnings(struct arena *arena, const char *text)
{
    struct buf kept = {0};
    for (const char *warning; (warning = strstr(text, "postconf: warning: "));) {
        const char *line = memrchr(text, '\n', (size_t)(warning - text));
        line = line ? line + 1 : text;
        buf_add(&kept, text, (size_t)((*line == '/' ? line : warning) - text));
        text = strchrnul(warning, '\n');
        text += *text != '\0';
    }
    buf_adds(&kept, text);
    return arena_take(arena, &kept);
}

static bool run(const struct postconf *postconf, const char *flags, struct span *text,
                struct error *error)
{
    const char *argv[5] = {"postconf"};
    size_t count = 1;
    struct buf output = {0};
    struct child child;
    if (postconf->directory) {
        argv[count++] = "-c";
        argv[count++] = postconf->directory;
    }
    argv[count] = flags;
    if (!child_start(&child, argv, span_of(""), POSTFIX_TIMEOUT_MS, error))
        return false;
    bool ok = child_finish(&child, &output, error);
    *text = span_of(without_warnings(postconf->arena, buf_str(&output)));
    postconf->arena->failed |= output.failed;
    buf_free(&output);
    errno = 0;
    return ok;
}

bool postconf_read(struct postconf *postconf, struct error *error)
{
    struct span written, expanded, defaults, master;
    if (!run(postconf, NULL, &written, error) || !run(postconf, "-x", &expanded, error) ||
        !run(postconf, "-d", &defaults, error) || !run(postconf, "-Mx", &master, error))
        return false;
    postconf->written = postconf_parse_main(postconf->arena, written);
    postconf->expanded = postconf_parse_main(postconf->arena, expanded);
    postconf->defaults = postconf_parse_main(postconf->arena, defaults);
    postconf_parse_master(postconf, master);
    /* It only warns of a master.cf that it cannot read. */
    return postconf->service_count || error_set(error, "postconf -M shows no service");
}

const char *postconf_find(const struct strings *settings, const char *name)
{
    size_t len = strlen(name);
    for (size_t i = settings->count; i-- > 0;)
        if (strncmp(settings->items[i], name, len) == 0 && settings->items[i][len] == '=')
            return settings->items[i] + len + 1;
    return NULL;
}

const char *postconf_value(const struct postconf *postconf, const struct postfix_service *service,
                           const char *name)
{
    const char *written = postconf_find(&postconf->written, name);
    const char *value = service ? postconf_find(&service->options, name) : NULL;
    /* As in "nested_header_checks = $header_checks", where the service sets header_checks. */
    if (!value && service && written && written[0] == '$')
        value = postconf_find(&service->options, written + 1);
    if (!value)
        value = postconf_find(&postconf->expanded, name);
    return value ? value : "";
}

struct strings postconf_split(struct arena *arena, const char *value)
{
    return split(arena, span_of(value), true);
}

struct strings postconf_list(const struct postconf *postconf, const struct postfix_service *service,
                             const char *name)
{
    return postconf_split(postconf->arena, postconf_value(postconf, service, name));
}

const char *postconf_join(struct arena *arena, const struct strings *items)
{
    struct buf text = {0};
    strings_join(&text, items, ",");
    const char *copy = arena_take(arena, &text);
    return copy ? copy : "";
}

struct strings postconf_split_group(struct arena *arena, const char *group)
{
    struct strings words = split(arena, without_braces(group), true);
    struct strings items = {0};
    for (size_t i = 0; i < words.count; i++) {
        const char *word = words.items[i];
        if (word[0] == '{')
            add_setting(&items, arena, without_braces(word));
        else
            strings_add(&items, arena, word);
    }
    return items;
}
