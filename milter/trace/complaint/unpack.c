#include "trace/complaint/unpack.h"

#include "mail/smtp_path.h"
#include "trace/complaint/archive.h"
#include "trace/complaint/embedded.h"
#include "trace/complaint/escapes.h"
#include "trace/complaint/mime.h"
#include "trace/complaint/pasted.h"
#include "util/map.h"
#include "util/text.h"

enum {
    /* The bytes that may be read: so many, and this multiple of the input and of unpacked files. */
    WORK_BASE = 32 * 1024 * 1024,
    WORK_FACTOR = 8,
    WORK_PER_PIECE = 200,
    GUESSES_MAX = 6,              /* undeclared encodings, one inside the other */
    EVERY_ORDER_MAX = 256 * 1024, /* a longer text has its escapes undone in one order only */
    REMARKS_MAX = 20
};

struct run {
    struct unpacked *out;
    size_t work_left;
    size_t unpacked_bytes;
    size_t last_number;
    struct map seen; /* hashes of texts and readings, since many ways lead to the same one */
};

/* Where in the input some bytes lie. */
struct place {
    struct run *run;
    const char *name; /* for the operator */
    unsigned depth, level, guesses;
    size_t *number; /* of mail that is pasted here; 0 until some is found */
    bool in_header; /* of a message that was found already */
};

enum declared {
    UNDECLARED,
    DECLARED_MESSAGE,
    DECLARED_PROSE /* if it starts as mail, that was pasted */
};

static void read_bytes(struct place place, struct span bytes, enum declared declared);
static void read_text(struct place place, struct span text);

static void add_once(struct arena *arena, struct strings *list, const char *text)
{
    if (list->count < REMARKS_MAX && !strings_contain(list, text))
        strings_add(list, arena, arena_strdup(arena, text));
}

static void skip(const struct place *place, const char *why)
{
    struct unpacked *out = place->run->out;
    struct error remark;
    error_set(&remark, "%s: %s", place->name, why);
    if (!strings_contain(&out->skipped, remark.text))
        add_once(out->arena, &out->skipped,
                 out->skipped.count < REMARKS_MAX - 1 ? remark.text : "further parts");
}

static bool spend(const struct place *place, size_t bytes)
{
    struct run *run = place->run;
    bool affordable = bytes + WORK_PER_PIECE <= run->work_left;
    run->work_left -= affordable ? bytes + WORK_PER_PIECE : 0;
    if (!affordable)
        skip(place, "there is too much to decode it all; save the part in question, and give that");
    return affordable && !run->out->arena->failed;
}

/* Goes one level down. What lies too deep is still searched as it is, if that can be afforded. */
static bool enter(struct place *place, struct span bytes)
{
    struct unpacked *out = place->run->out;
    if (!bytes.len || !spend(place, bytes.len))
        return false;
    if (++place->depth <= UNPACK_DEPTH_MAX)
        return true;
    skip(place, "it is nested too deeply to decode it; save the part in question, and give that");
    out->read_text(out->data, bytes);
    return false;
}

static bool is_new(const struct place *place, uint64_t hash)
{
    struct run *run = place->run;
    hash += place->level * 2 + place->in_header;
    struct span key = {(const char *)&hash, sizeof hash};
    if (map_get(&run->seen, key))
        return false;
    key.p = arena_copy(run->out->arena, key);
    if (!key.p || !map_put(&run->seen, key, run))
        run->out->arena->failed = true;
    return true;
}

static void add_message(const struct place *place, struct found_message message)
{
    struct unpacked *out = place->run->out;
    if (out->count == UNPACK_MESSAGES_MAX) {
        skip(place, "there are too many messages to verify them all; give the one in question");
        return;
    }
    if (message.level && !*place->number)
        *place->number = ++place->run->last_number;
    message.number = message.level ? *place->number : 0;
    struct found_message *all = arena_grow(out->arena, out->messages, out->count, sizeof *all);
    if (all) {
        all[out->count++] = message;
        out->messages = all;
    }
}

static uint64_t hash_of(const struct message_file *file)
{
    uint64_t hash = map_hash(file->body);
    for (size_t i = 0; i < file->headers.count; i++)
        hash = hash * 31 + map_hash(file->headers.fields[i].raw);
    return hash;
}

/* A second mail in one text may lie in the body of the first. */
static void read_pasted(struct place place, struct span text)
{
    struct unpacked *out = place.run->out;
    struct message_file readings[PASTED_READINGS_MAX];
    unsigned level = place.level ? place.level : 1;
    for (unsigned later = 0; !place.in_header && out->count <= UNPACK_MESSAGES_MAX; later = 1) {
        size_t count = pasted_next(out->arena, &text, readings);
        bool full = out->count == UNPACK_MESSAGES_MAX;
        for (size_t i = 0; i < count; i++)
            if (is_new(&place, hash_of(&readings[i])))
                add_message(&place, (struct found_message){readings[i], 0, level + later, true});
        if (!count || full || !spend(&place, readings[0].body.len))
            return;
    }
}

static void read_piece(void *data, const struct buf *piece)
{
    const struct place *place = data;
    place->run->out->arena->failed |= piece->failed;
    read_bytes(*place, buf_span(piece), UNDECLARED);
}

/* Escapes lie one over another, and only the right order gives back what was signed. */
static void read_unescaped(struct place place, struct span text)
{
    static unescaper *const unescapers[] = {escapes_quoted_printable, escapes_encoded_words,
                                            escapes_percent, escapes_markup};
    bool every_order = text.len <= EVERY_ORDER_MAX && span_contains(text, "rfid");
    bool changed = false;
    for (size_t i = 0; i < ARRAY_LEN(unescapers) && (every_order || !changed); i++) {
        struct buf plain = {0};
        unescapers[i](&plain, text);
        place.run->out->arena->failed |= plain.failed;
        changed = plain.len && !span_equal(buf_span(&plain), text);
        if (changed)
            read_text(place, buf_span(&plain));
        buf_free(&plain);
    }
}

static void read_text(struct place place, struct span text)
{
    struct unpacked *out = place.run->out;
    if (!text.len || !is_new(&place, map_hash(text)) || !enter(&place, text))
        return;
    out->read_text(out->data, text);
    read_pasted(place, text);
    if (span_contains(text, "-----BEGIN PGP MESSAGE-----"))
        skip(&place, "it holds encrypted text");
    if (++place.guesses > GUESSES_MAX)
        return;
    struct piece_visitor visitor = {read_piece, &place};
    embedded_strings(text, &visitor);
    embedded_cells(text, &visitor);
    embedded_base64(text, &visitor);
    embedded_uuencoded(text, &visitor);
    read_unescaped(place, text);
}

static void read_report_fields(const struct place *place, struct span text)
{
    struct unpacked *out = place->run->out;
    struct headers fields = {0};
    struct span ignored;
    headers_parse(&fields, out->arena, span_trim(text), &ignored);
    const char *address = arena_copy(out->arena, mime_field(&fields, "Original-Rcpt-To"));
    address = arena_copy(out->arena, smtp_path_bare(address));
    if (address && address[0])
        add_once(out->arena, &out->recipients, address);
    if (place->level > 1 || out->feedback_type)
        return;
    out->feedback_type = arena_copy(out->arena, mime_field(&fields, "Feedback-Type"));
    out->recipient = address && address[0] ? address : NULL;
}

static enum declared declared_by(struct span type)
{
    if (span_starts_nocase(type, "message/rfc822") ||
        span_starts_nocase(type, "text/rfc822-header") ||
        (span_starts_nocase(type, "message/global") &&
         !span_starts_nocase(type, "message/global-d")))
        return DECLARED_MESSAGE;
    return !type.len || span_starts_nocase(type, "text/plain") ? DECLARED_PROSE : UNDECLARED;
}

static void read_leaf(struct place place, struct span type, struct span content)
{
    struct unpacked *out = place.run->out;
    size_t number = 0;
    place.number = &number;
    if (span_starts_nocase(type, "message/feedback-report"))
        read_report_fields(&place, content);
    out->is_notification |= place.level == 1 && (span_starts_nocase(type, "message/d") ||
                                                 span_starts_nocase(type, "message/global-d"));
    if (span_is_nocase(mime_parameter(type, "format"), "flowed")) {
        struct buf joined = {0};
        mime_unflow(&joined, content, span_is_nocase(mime_parameter(type, "delsp"), "yes"));
        out->arena->failed |= joined.failed;
        read_text(place, buf_span(&joined));
        buf_free(&joined);
    }
    read_bytes(place, content, declared_by(type));
}

static void read_header(struct place place, const struct headers *headers)
{
    struct buf text = {0};
    for (size_t i = 0; i < headers->count; i++) {
        buf_add_span(&text, headers->fields[i].raw);
        buf_adds(&text, "\r\n");
    }
    place.in_header = true;
    place.run->out->arena->failed |= text.failed;
    read_text(place, buf_span(&text));
    buf_free(&text);
}

static void read_entity(struct place place, const struct headers *headers, struct span body);

static const char *part_name(struct arena *arena, const struct place *place, size_t index,
                             const struct headers *headers)
{
    struct span value = mime_field(headers, "Content-Type"), type;
    struct span file = mime_parameter(mime_field(headers, "Content-Disposition"), "filename");
    file = file.len ? file : mime_parameter(value, "name");
    span_cut(&value, ';', &type);
    const char *name =
        arena_printf(arena, "part %zu (%.*s%s%.*s)", index, SPAN_ARG(file), file.len ? ", " : "",
                     SPAN_ARG(type.len ? type : span_of("text")));
    if (name && place->level > 1)
        name = arena_printf(arena, "%.300s of an attached message", name);
    return name ? name : "";
}

static void read_multipart(struct place place, struct span rest, struct span boundary)
{
    for (size_t index = 0; rest.len && spend(&place, 0); index++) {
        struct arena arena = {0};
        struct headers headers = {0};
        struct span part;
        struct place inner = place;
        mime_next_part(&rest, boundary, &part);
        if (index && headers_parse(&headers, &arena, part, &part)) {
            inner.name = part_name(&arena, &place, index, &headers);
            read_header(inner, &headers);
        }
        read_entity(inner, &headers, part);
        place.run->out->arena->failed |= arena.failed;
        arena_free(&arena);
    }
}

static bool is_all_base64(struct span text)
{
    bool padded = false;
    for (size_t i = 0; i < text.len; i++) {
        char c = text.p[i];
        padded |= c == '=';
        if (!ascii_is_fws(c) && c != '=' &&
            (padded || !(ascii_is_alnum(c) || c == '+' || c == '/')))
            return false;
    }
    return true;
}

/* The header says what the body is, and may be wrong. */
static void read_entity(struct place place, const struct headers *headers, struct span body)
{
    struct span type = mime_field(headers, "Content-Type");
    struct span encoding = mime_field(headers, "Content-Transfer-Encoding");
    struct span boundary = mime_parameter(type, "boundary");
    struct buf decoded = {0};
    if (span_starts_nocase(encoding, "base64"))
        mime_decode_base64(&decoded, body);
    else if (span_starts_nocase(encoding, "quoted-printable"))
        mime_decode_quoted_printable(&decoded, body);
    place.run->out->arena->failed |= decoded.failed;
    if (span_starts_nocase(encoding, "base64") && !is_all_base64(body))
        read_leaf(place, span_of(""), body);
    struct span content = decoded.len ? buf_span(&decoded) : body;
    if (!span_starts_nocase(type, "multipart/") || !boundary.len)
        read_leaf(place, type, content);
    else if (enter(&place, content))
        read_multipart(place, content, boundary);
    buf_free(&decoded);
}

/* Whether the text starts with a header of several fields that nothing has damaged. Unless it is
 * the whole input, one of them must be typical of mail. */
static bool starts_as_mail(const struct place *place, struct span text)
{
    size_t fields = 0;
    bool typical = !place->level, has_from = false, is_signed = false;
    for (struct span line; text.len;) {
        span_cut(&text, '\n', &line);
        bool blank = !line.len || span_is(line, "\r");
        if (blank && fields)
            break;
        if (blank || (fields ? ascii_is_wsp(line.p[0]) : span_starts(line, "From ")))
            continue;
        if (!pasted_field_name(line) || span_contains(line, "&lt;"))
            return false;
        fields++;
        has_from |= span_starts_nocase(line, "From:");
        is_signed |= span_starts_nocase(line, "DKIM-Signature:");
        typical |= span_starts_nocase(line, "Message-ID:") || span_starts_nocase(line, "MIME-V");
    }
    return fields > 1 && (typical || is_signed) && (has_from || !is_signed);
}

static bool read_message(struct place place, struct span text)
{
    struct message_file file;
    struct error error;
    if (!message_file_parse(place.run->out->arena, text, &file, &error))
        return false;
    add_message(&place, (struct found_message){.file = file, .level = place.level});
    read_header(place, &file.headers);
    place.level++;
    place.guesses = 0;
    read_entity(place, &file.headers, file.body);
    return true;
}

static void read_archived_file(void *data, const char *name, struct span content)
{
    struct place place = *(const struct place *)data;
    struct buf label = {0};
    size_t number = 0;
    if (name) {
        buf_addf(&label, "%.200s in %.300s", name, place.name);
        place.name = buf_str(&label);
        place.number = &number;
        place.level += !place.level;
    }
    place.run->work_left += content.len * WORK_FACTOR;
    read_bytes(place, content, UNDECLARED);
    buf_free(&label);
}

/* Takes one message off an mbox. */
static struct span next_in_mbox(struct span *rest)
{
    struct span message = *rest, line;
    while (span_cut_at(rest, "\nFrom ", &line)) {
        const char *start = line.p + line.len + 1;
        if (span_cut(rest, '\n', &line) && pasted_field_name(*rest)) {
            *rest = span_skip(message, (size_t)(start - message.p));
            return (struct span){message.p, message.len - rest->len};
        }
    }
    *rest = (struct span){0};
    return message;
}

/* False unless it is one with several messages. */
static bool read_mbox(struct place place, struct span text)
{
    struct span rest = text;
    if (!span_starts(text, "From ") || next_in_mbox(&rest).len == text.len)
        return false;
    place.level += !place.level;
    while (text.len) {
        size_t number = 0;
        place.number = &number;
        read_bytes(place, next_in_mbox(&text), UNDECLARED);
    }
    return true;
}

/* Outlook keeps the header in UTF-16, and other formats have plain text between their data. */
static void read_binary(struct place place, struct span bytes)
{
    struct buf text = {0};
    char *room = buf_reserve(&text, bytes.len);
    size_t len = 0;
    for (size_t i = 0; room && i < bytes.len; i++)
        if (bytes.p[i] || (i && !bytes.p[i - 1]))
            room[len++] = (char)(bytes.p[i] ? bytes.p[i] : '\n');
    skip(&place, span_starts(bytes, OFFICE_MARK)
                     ? "it is an Outlook .msg or Office file, of which only the plain text was "
                       "searched; save the mail as .eml"
                     : "it is not text, so only the plain text in it was searched");
    place.guesses = GUESSES_MAX;
    place.run->out->arena->failed |= text.failed;
    read_text(place, (struct span){room, len});
    buf_free(&text);
}

/* As UTF-8 without a byte-order mark, and with LF where lines end in CR alone. */
static struct span as_plain_text(struct buf *copy, struct span bytes)
{
    struct error error;
    bool old_mac = !memchr(bytes.p, '\n', bytes.len) && memchr(bytes.p, '\r', bytes.len);
    if (!old_mac && (unsigned char)bytes.p[0] < 0xef &&
        !memchr(bytes.p, 0, bytes.len < 4 ? bytes.len : 4))
        return bytes;
    buf_add_span(copy, bytes);
    if (!text_decode(copy, &error))
        return bytes;
    for (size_t i = 0; old_mac && i < copy->len; i++)
        if (copy->data[i] == '\r')
            copy->data[i] = '\n';
    return buf_span(copy);
}

static void read_mail_or_text(struct place place, struct span text, enum declared declared)
{
    /* What only a guess has decoded is not the input itself. */
    place.level += !place.level && place.guesses;
    bool whole = !place.in_header && declared != DECLARED_PROSE && starts_as_mail(&place, text);
    bool is_read = (whole || declared == DECLARED_MESSAGE) && read_message(place, text) && whole;
    if (!is_read && (span_starts(text, "%PDF-") || (text.len && memchr(text.p, 0, text.len))))
        read_binary(place, text);
    else if (!is_read)
        read_text(place, text);
}

static void read_bytes(struct place place, struct span bytes, enum declared declared)
{
    struct buf copy = {0};
    struct error error;
    if (!enter(&place, bytes))
        return;
    if (archive_is_one(bytes)) {
        if (!archive_visit(bytes, &place.run->unpacked_bytes, read_archived_file, &place, &error))
            skip(&place, error.text);
        return;
    }
    struct span text = as_plain_text(&copy, bytes);
    place.run->out->arena->failed |= copy.failed;
    if (declared != UNDECLARED || !read_mbox(place, text))
        read_mail_or_text(place, text, declared);
    buf_free(&copy);
}

static struct run start(struct unpacked *unpacked, size_t size)
{
    return (struct run){.out = unpacked, .work_left = WORK_BASE + size * WORK_FACTOR};
}

void unpack_input(struct unpacked *unpacked, struct span bytes)
{
    struct run run = start(unpacked, bytes.len);
    size_t number = 0;
    read_bytes((struct place){.run = &run, .name = "the input", .number = &number}, bytes,
               UNDECLARED);
    map_free(&run.seen);
}

void unpack_body(struct unpacked *unpacked, const struct message_file *message)
{
    struct run run = start(unpacked, message->body.len);
    read_entity((struct place){.run = &run, .name = "the body", .level = 1}, &message->headers,
                message->body);
    map_free(&run.seen);
}
