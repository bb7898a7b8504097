#include "trace/log/entry.h"

enum {
    QUEUE_ID_MAX = 255
};

const char *log_action_name(enum log_action action)
{
    static const char *const names[LOGGED_COUNT] = {"sign", "seal",  "sign+seal", "verify",
                                                    "none", "defer", "reject",    "quarantine"};
    return names[action];
}

static bool find_action(const char *name, enum log_action *action)
{
    for (*action = 0; *action < LOGGED_COUNT; (*action)++)
        if (strcmp(name, log_action_name(*action)) == 0)
            return true;
    return false;
}

/* From just after the opening quote. Returns what follows the closing one, or NULL. */
static char *unquote(char *in)
{
    char *out = in;
    for (; *in != '"'; in++) {
        if (!*in || (*in == '\\' && !in[1]))
            return NULL;
        if (*in != '\\') {
            *out++ = *in;
        } else if (in[1] == 'x' && ascii_hex_value(in[2]) >= 0 && ascii_hex_value(in[3]) >= 0) {
            *out++ = (char)(ascii_hex_value(in[2]) * 16 + ascii_hex_value(in[3]));
            in += 3;
        } else {
            *out++ = *++in;
        }
    }
    *out = '\0';
    return in + 1;
}

static bool take_field(char **rest, const char **key, const char **value)
{
    char *at = *rest;
    while (ascii_is_alnum(*at) || *at == '_')
        at++;
    if (at == *rest || *at != '=')
        return false;
    *at++ = '\0';
    bool quoted = *at == '"';
    char *end = quoted ? unquote(at + 1) : strchrnul(at, ' ');
    if (!end || (*end && *end != ' '))
        return false;
    *key = *rest;
    *value = quoted ? at + 1 : at;
    *rest = *end ? end + 1 : end;
    *end = '\0';
    return true;
}

static const struct {
    const char *key;
    size_t offset;
} texts[] = {
    {"flow", offsetof(struct log_entry, flow)},
    {"customer", offsetof(struct log_entry, customer)},
    {"identity", offsetof(struct log_entry, identity)},
    {"login", offsetof(struct log_entry, login)},
    {"client", offsetof(struct log_entry, client)},
    {"from", offsetof(struct log_entry, from)},
    {"rfid", offsetof(struct log_entry, rfid)},
    {"d", offsetof(struct log_entry, signers)},
    {"s", offsetof(struct log_entry, selectors)},
    {"seal_d", offsetof(struct log_entry, sealer)},
    {"seal_s", offsetof(struct log_entry, seal_selector)},
    {"received", offsetof(struct log_entry, received)},
    {"reason", offsetof(struct log_entry, reason)},
};

static const char **text_slot(struct log_entry *entry, size_t index)
{
    return (const char **)((char *)entry + texts[index].offset);
}

static void store(struct log_entry *entry, const char *key, const char *value)
{
    for (size_t i = 0; i < ARRAY_LEN(texts); i++) {
        if (key[0] == texts[i].key[0] && strcmp(key, texts[i].key) == 0) {
            *text_slot(entry, i) = value;
            return;
        }
    }
    if (strcmp(key, "rcpts") == 0 &&
        !span_to_number(span_of(value), UINT32_MAX, &entry->recipients))
        entry->recipients = 0;
}

bool log_entry_parse(char *text, struct log_entry *entry)
{
    size_t id_len = strcspn(text, ": \t");
    if (!id_len || id_len > QUEUE_ID_MAX || strncmp(text + id_len, ": action=", 9) != 0)
        return false;
    text[id_len] = '\0';
    *entry = (struct log_entry){.queue_id = text, .copies = 1};
    for (size_t i = 0; i < ARRAY_LEN(texts); i++)
        *text_slot(entry, i) = "";

    char *rest = text + id_len + 2;
    const char *key;
    const char *value;
    if (!take_field(&rest, &key, &value) || !find_action(value, &entry->action))
        return false;
    while (*rest) {
        if (!take_field(&rest, &key, &value))
            return true;
        store(entry, key, value);
    }
    entry->complete = entry->reason[0] != '\0';
    return true;
}

void log_note_parse(const char *text, char *copy, struct log_note *note)
{
    char *end = strchrnul(copy, ' ');
    char *rest = *end ? end + 1 : end;
    end[end > copy && end[-1] == ':' ? -1 : 0] = '\0';
    note->text = text;
    note->word = copy;
    note->count = 0;
    while (note->count < NOTE_FIELDS_MAX &&
           take_field(&rest, &note->fields[note->count].key, &note->fields[note->count].value))
        note->count++;
}

const char *log_note_value(const struct log_note *note, const char *key)
{
    for (size_t i = 0; i < note->count; i++)
        if (strcmp(note->fields[i].key, key) == 0)
            return note->fields[i].value;
    return "";
}

bool log_next_received(struct span *rest, struct span *signer, struct span *identifier)
{
    while (rest->len) {
        span_cut(rest, ',', identifier);
        /* The writer cut the list here: what is left of the item names nobody. */
        if (identifier->len >= 3 && span_is(span_skip(*identifier, identifier->len - 3), "..."))
            continue;
        span_cut(identifier, '/', signer);
        if (signer->len)
            return true;
    }
    return false;
}
