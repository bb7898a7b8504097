#include "cli/opendkim/fields.h"

#include "cli/opendkim/dataset.h"
#include "config/settings.h"
#include "mail/header.h"
#include "util/text.h"

static void add_name(struct arena *arena, struct strings *list, struct span name)
{
    struct buf lower = {0};
    buf_add_lower(&lower, name);
    strings_add_new(list, arena, arena_take(arena, &lower));
}

static void add_defaults(struct arena *arena, struct strings *list, const char *setting)
{
    struct span rest = span_of(setting_find(SECTION_TOP, setting)->fallback);
    while (rest.len) {
        struct span name;
        span_cut(&rest, ' ', &name);
        add_name(arena, list, name);
    }
}

/* From stays: RFC 6376 section 5.4. */
static void drop_names(struct strings *list, const char *pattern)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++)
        if (!text_matches(pattern, list->items[i]) || strcmp(list->items[i], "from") == 0)
            list->items[kept++] = list->items[i];
    list->count = kept;
}

/* With "*" among them, the items are changes to the default: "*,+X-Mine,-Cc". */
static void read_list(struct import *import, const struct dataset *set, const char *setting,
                      struct strings *list)
{
    add_name(import->arena, list, span_of("from"));
    for (size_t i = 0; i < set->count; i++)
        if (strcmp(set->items[i].key, "*") == 0)
            add_defaults(import->arena, list, setting);
    for (size_t i = 0; i < set->count; i++) {
        const char *name = set->items[i].key + (set->items[i].key[0] == '+');
        if (name[0] == '-')
            drop_names(list, name + 1);
        else if (!strchr(name, '*') && header_name_is_valid(span_of(name)))
            add_name(import->arena, list, span_of(name));
        else if (strcmp(name, "*") != 0)
            import_note(import, NOTE_NOT_CARRIED, "%s: %s is not one field's name; list each in %s",
                        set->items[i].origin, name, setting);
    }
}

void import_fields(struct import *import, struct strings *sign, struct strings *oversign)
{
    struct dataset signing;
    struct dataset omitting;
    struct dataset oversigning;
    dataset_read(import, import_take(import, "SignHeaders"), &signing);
    dataset_read(import, import_take(import, "OmitHeaders"), &omitting);
    dataset_read(import, import_take(import, "OversignHeaders"), &oversigning);

    if (signing.count)
        read_list(import, &signing, "sign_headers", sign);
    else if (omitting.count)
        add_defaults(import->arena, sign, "sign_headers");
    for (size_t i = 0; i < omitting.count; i++) {
        const char *name = omitting.items[i].key;
        if (name[0] != '-' && strcmp(name, "*") != 0)
            drop_names(sign, name + (name[0] == '+'));
    }

    /* Our default would sign fields that the operator has left out. */
    if (oversigning.count || sign->count)
        read_list(import, &oversigning, "oversign_headers", oversign);
    else
        import_note(import, NOTE_DIFFERENCE,
                    "From, To, Subject and the like are oversigned, so that none can be added");
}
