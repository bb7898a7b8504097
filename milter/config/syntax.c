#include "config/syntax.h"

#include "config/source.h"
#include "config/value.h"

#include <libconfig.h>
#include <stdio.h>

struct syntax {
    struct reader *reader;
    struct source source;
};

static struct place place_of(const struct syntax *syntax, const config_setting_t *node)
{
    return source_place(&syntax->source, config_setting_source_line(node));
}

PRINTF_LIKE(3, 4)
static void complain(const struct syntax *syntax, const config_setting_t *node, const char *format,
                     ...)
{
    struct buf text = {0};
    va_list args;
    va_start(args, format);
    struct place place = place_of(syntax, node);
    buf_addf(&text, "%s:", place.file);
    if (place.line)
        buf_addf(&text, "%u:", place.line);
    buf_addc(&text, ' ');
    buf_vaddf(&text, format, args);
    va_end(args);
    problems_error(syntax->reader->problems, "%s", text.failed ? "out of memory" : text.data);
    buf_free(&text);
}

static void fill_default(struct reader *reader, const struct setting *setting, void *record)
{
    struct span rest = span_of(setting->fallback);
    struct span item;
    struct error ignored; /* only memory can lack, and the arena remembers that */
    char text[64];
    if (setting->type == TYPE_GROUP)
        syntax_fill_defaults(reader, setting->inner, record);
    while (rest.len) {
        span_cut(&rest, ' ', &item);
        snprintf(text, sizeof text, "%.*s", SPAN_ARG(item));
        value_assign(&reader->config->arena, reader->directory, setting, record, text, &ignored);
    }
}

void syntax_fill_defaults(struct reader *reader, enum section section, void *record)
{
    for (const struct setting *each = NULL; (each = setting_next(section, each));)
        fill_default(reader, each, record);
}

/* Errors are told at `named`, since libconfig gives a list's last item the line after it. */
static void read_scalar(const struct syntax *syntax, const config_setting_t *named,
                        const config_setting_t *node, const struct setting *setting, void *record)
{
    char number[32];
    const char *text = NULL;
    struct error error;
    int type = config_setting_type(node);
    bool numeric = setting->type == TYPE_DNS_TYPE || setting->type == TYPE_DURATION ||
                   setting->type == TYPE_COUNT || setting->type == TYPE_BOOL;
    if (type == CONFIG_TYPE_STRING) {
        text = config_setting_get_string(node);
    } else if (type == CONFIG_TYPE_BOOL && setting->type == TYPE_BOOL) {
        text = config_setting_get_bool(node) ? "true" : "false";
    } else if ((type == CONFIG_TYPE_INT || type == CONFIG_TYPE_INT64) && numeric) {
        snprintf(number, sizeof number, "%lld", config_setting_get_int64(node));
        text = number;
    }
    if (!text)
        complain(syntax, named, "%s takes %s", setting->name,
                 setting->many                ? "a list of strings: [ \"...\", \"...\" ]"
                 : setting->type == TYPE_BOOL ? "true or false"
                                              : "one string, in double quotes");
    else if (!value_assign(&syntax->reader->config->arena, syntax->reader->directory, setting,
                           record, text, &error))
        complain(syntax, named, "%s: %s", setting->name, error.text);
}

static bool is_sequence(const config_setting_t *node)
{
    return config_setting_is_array(node) || config_setting_is_list(node);
}

static void read_group(const struct syntax *syntax, const config_setting_t *group,
                       enum section section, void *record);

static void read_record(const struct syntax *syntax, const config_setting_t *group,
                        enum section section)
{
    struct reader *reader = syntax->reader;
    struct arena *arena = &reader->config->arena;
    union {
        struct keyring_entry key;
        struct signing_rule rule;
        struct customer customer;
        struct policy policy;
    } *record = arena_alloc(arena, sizeof *record);
    struct place place = place_of(syntax, group);
    const char *origin = arena_printf(arena, "%s:%u", place.file, place.line);
    size_t errors = reader->problems->errors;
    if (!record || !origin)
        return;
    read_group(syntax, group, section, record);
    /* A faulty record still takes part where it can, so that one run finds further problems. */
    if (section == SECTION_KEY && record->key.signer.domain && record->key.signer.selector &&
        record->key.file) {
        record->key.origin = origin;
        reader_add_key(reader, &record->key);
    } else if (section == SECTION_RULE && reader->problems->errors == errors) {
        record->rule.key.origin = origin;
        reader_add_rule(reader, &record->rule);
    } else if (section == SECTION_CUSTOMER && record->customer.domain) {
        record->customer.origin = origin;
        reader_add_customer(reader, &record->customer);
    } else if (section == SECTION_POLICY && reader->problems->errors == errors) {
        record->policy.origin = origin;
        reader_add_policy(reader, &record->policy);
    }
}

static void read_records(const struct syntax *syntax, const config_setting_t *node,
                         const struct setting *setting)
{
    bool of_keys = setting->inner == SECTION_KEY || setting->inner == SECTION_RULE;
    if (!of_keys && !(syntax->reader->parts & CONFIG_CUSTOMERS))
        return;
    bool well_formed = is_sequence(node);
    for (int i = 0; well_formed && i < config_setting_length(node); i++) {
        const config_setting_t *item = config_setting_get_elem(node, (unsigned)i);
        well_formed = config_setting_is_group(item);
        if (well_formed)
            read_record(syntax, item, setting->inner);
    }
    if (!well_formed)
        complain(syntax, node, "%s takes a list of groups: ( { ... }, { ... } )", setting->name);
}

static void read_setting(const struct syntax *syntax, const config_setting_t *node,
                         const struct setting *setting, void *record)
{
    if (setting->optional)
        *(bool *)((char *)record + setting->offset) = true;
    if (setting->type == TYPE_RECORDS)
        read_records(syntax, node, setting);
    else if (setting->type == TYPE_GROUP && config_setting_is_group(node))
        read_group(syntax, node, setting->inner, record);
    else if (setting->type == TYPE_GROUP)
        complain(syntax, node, "%s takes a group: { NAME = VALUE; ... }", setting->name);
    else if (setting->many && is_sequence(node))
        for (int i = 0; i < config_setting_length(node); i++)
            read_scalar(syntax, node, config_setting_get_elem(node, (unsigned)i), setting, record);
    else
        read_scalar(syntax, node, node, setting, record);
}

static void complain_of_unknown(const struct syntax *syntax, const config_setting_t *node,
                                enum section section)
{
    const char *name = config_setting_name(node);
    const struct setting *meant = setting_suggest(section, name);
    if (!meant)
        complain(syntax, node, "unknown setting %s; see relayflow.conf(5)", name);
    else if (meant->section == section)
        complain(syntax, node, "unknown setting %s; did you mean %s?", name, meant->name);
    else
        complain(syntax, node, "unknown setting %s; did you mean %s, which belongs %s%s?", name,
                 meant->name, meant->section == SECTION_TOP ? "at the top level" : "inside ",
                 section_name(meant->section));
}

static void read_group(const struct syntax *syntax, const config_setting_t *group,
                       enum section section, void *record)
{
    for (int i = 0; i < config_setting_length(group); i++) {
        const config_setting_t *node = config_setting_get_elem(group, (unsigned)i);
        const struct setting *setting = setting_find(section, config_setting_name(node));
        if (setting)
            read_setting(syntax, node, setting, record);
        else
            complain_of_unknown(syntax, node, section);
    }
    for (const struct setting *each = NULL; (each = setting_next(section, each));) {
        if (config_setting_get_member(group, each->name))
            continue;
        fill_default(syntax->reader, each, record);
        if (each->required)
            complain(syntax, group, "%s is missing%s%s; add %s = \"...\";", each->name,
                     section == SECTION_TOP ? "" : " from this entry of ", section_name(section),
                     each->name);
    }
}

/* libconfig says only "syntax error". The line itself is not shown: it may hold a password. */
static const char *syntax_hint(struct span text, int number)
{
    struct span line = {0};
    for (int i = 0; i < number; i++)
        span_cut(&text, '\n', &line);
    if (span_contains(line, "\xe2\x80"))
        return "; the line has typographic punctuation: use plain \" quotes";
    if (span_contains(line, "\xc2\xa0"))
        return "; the line has a no-break space: use plain spaces";
    return "; write NAME = \"VALUE\"; and look for a missing quote, comma or bracket here or above";
}

static bool parse(const struct syntax *syntax)
{
    config_t tree;
    config_init(&tree);
    bool ok = config_read_string(&tree, buf_str(&syntax->source.text)) == CONFIG_TRUE;
    if (ok) {
        read_group(syntax, config_root_setting(&tree), SECTION_TOP, syntax->reader->config);
    } else {
        int line = config_error_line(&tree);
        struct place place = source_place(&syntax->source, (unsigned)line);
        bool twice = strcmp(config_error_text(&tree), "duplicate setting name") == 0;
        bool vague = strcmp(config_error_text(&tree), "syntax error") == 0;
        problems_error(syntax->reader->problems, "%s:%u: %s%s", place.file, place.line,
                       config_error_text(&tree),
                       vague   ? syntax_hint(buf_span(&syntax->source.text), line)
                       : twice ? "; a setting on this line is set above too: keep one"
                               : "");
    }
    config_destroy(&tree);
    return ok;
}

bool syntax_read(struct reader *reader, const char *path)
{
    struct syntax syntax = {.reader = reader};
    struct error error;
    bool ok = source_read(&syntax.source, path, reader->directory, &error);
    if (!ok)
        problems_error(reader->problems, "%s", error.text);
    ok = ok && parse(&syntax);
    if (ok && syntax.source.joined.line)
        problems_warning(reader->problems,
                         "%s:%u: two strings in a list are read as one; put a comma between them",
                         syntax.source.joined.file, syntax.source.joined.line);
    source_free(&syntax.source);
    return ok;
}
