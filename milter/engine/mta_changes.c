#include "engine/mta_changes.h"

#include "engine/sendmail_form.h"

/* Where each MTA breaks a line unless told otherwise. */
enum {
    POSTFIX_LINE_MAX = 998,
    SENDMAIL_LINE_MAX = 988
};

static size_t line_max(const struct mta_changes *changes)
{
    return changes->sendmail ? SENDMAIL_LINE_MAX : POSTFIX_LINE_MAX;
}

/* Looks back from as far as a line may reach, so it reads about one line in each thousand bytes. */
static bool has_long_line(struct span text, size_t max, size_t *carried)
{
    while (text.len) {
        size_t reach = max + 2 - *carried;
        size_t window = reach < text.len ? reach : text.len;
        const char *end = memrchr(text.p, '\n', window);
        if (!end && window == reach)
            return true;
        *carried = end ? 0 : *carried + window;
        text = span_skip(text, end ? (size_t)(end + 1 - text.p) : window);
    }
    return false;
}

void mta_changes_scan_body(struct mta_changes *changes, struct span chunk)
{
    if (!changes->long_line)
        changes->long_line = has_long_line(chunk, line_max(changes), &changes->line_length);
}

static bool sendmail_reformats(const struct headers *fields, const char *name, enum canon canon)
{
    for (const struct header *field = NULL; (field = headers_find(fields, name, field));) {
        /* It also folds lists in its own way, which only "simple" can see. */
        bool refolded = canon == CANON_SIMPLE &&
                        (memchr(field->value.p, '\n', field->value.len) ||
                         (field->raw.len > 70 && memchr(field->value.p, ',', field->value.len)));
        if (refolded || !sendmail_keeps_addresses(field->value))
            return true;
    }
    return false;
}

struct mta_changes mta_changes_foresee(struct arena *arena, const struct headers *fields,
                                       bool sendmail, enum canon header_canon)
{
    static const char *const names[] = {"to",        "cc",        "reply-to",    "sender",
                                        "resent-to", "resent-cc", "resent-from", "resent-sender"};
    struct mta_changes changes = {.sendmail = sendmail};
    size_t max = line_max(&changes);
    for (size_t i = 0; !changes.long_line && i < fields->count; i++) {
        size_t carried = 0;
        struct span raw = fields->fields[i].raw;
        changes.long_line = raw.len > max && (has_long_line(raw, max, &carried) || carried > max);
    }
    for (size_t i = 0; sendmail && i < ARRAY_LEN(names); i++)
        if (sendmail_reformats(fields, names[i], header_canon))
            strings_add(&changes.reformatted, arena, names[i]);
    changes.reformats_from = sendmail && (!headers_find(fields, "from", NULL) ||
                                          sendmail_reformats(fields, "from", header_canon));
    return changes;
}

static struct strings without(struct arena *arena, struct strings names, const struct strings *drop)
{
    struct strings kept = {0};
    for (size_t i = 0; drop->count && i < names.count; i++)
        if (!strings_contain(drop, names.items[i]))
            strings_add(&kept, arena, names.items[i]);
    return drop->count ? kept : names;
}

struct sign_settings mta_changes_avoid(const struct mta_changes *changes, struct arena *arena,
                                       const struct sign_settings *settings)
{
    struct sign_settings safe = *settings;
    safe.headers = without(arena, settings->headers, &changes->reformatted);
    safe.oversign = without(arena, settings->oversign, &changes->reformatted);
    return safe;
}

void mta_changes_warn(const struct mta_changes *changes, struct warnings *warnings)
{
    for (size_t i = 0; i < changes->reformatted.count; i++)
        warnings_add(warnings, "%s is left unsigned, as Sendmail may reformat it",
                     changes->reformatted.items[i]);
    if (changes->reformats_from)
        warnings_add(warnings, "Sendmail may add or reformat From, which breaks the signature");
    if (changes->long_line || changes->line_length > line_max(changes))
        warnings_add(warnings,
                     "a line has over %zu bytes, and the signature breaks if the MTA folds it (%s)",
                     line_max(changes),
                     changes->sendmail ? "see the mailer's L=" : "see smtp_line_length_limit");
}
