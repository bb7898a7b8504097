#include "cli/message_io.h"

#include "util/file.h"
#include "util/text.h"

#include <sysexits.h>

enum {
    MESSAGE_FILE_MAX = 1 << 30
};

int message_file_read(struct arena *arena, const char *path, struct message_file *file,
                      struct error *error)
{
    struct buf text = {0};
    int code = EX_OK;
    if (!file_read(path, MESSAGE_FILE_MAX, &text, error)) {
        code = EX_NOINPUT;
    } else if (!text_decode(&text, error) ||
               !message_file_parse(arena, buf_span(&text), file, error)) {
        error_prefix(error, "%s: ", strcmp(path, "-") == 0 ? "standard input" : path);
        code = arena->failed ? EX_OSERR : EX_DATAERR;
    }
    buf_free(&text);
    return code;
}

static void write_text(FILE *out, struct span text, bool crlf)
{
    while (text.len) {
        struct span line;
        bool ended = span_cut(&text, '\n', &line);
        if (ended && line.len && line.p[line.len - 1] == '\r')
            line.len--;
        fwrite(line.p, 1, line.len, out);
        fputs(!ended ? "" : crlf ? "\r\n" : "\n", out);
    }
}

static void write_field(FILE *out, const struct header *field, bool crlf)
{
    write_text(out, field->raw, crlf);
    write_text(out, span_of("\n"), crlf);
}

static bool is_removed(const struct outcome *outcome, size_t position)
{
    for (size_t i = 0; i < outcome->removal_count; i++)
        if (outcome->removals[i].position == position)
            return true;
    return false;
}

void message_file_write(FILE *out, const struct message_file *file, const struct outcome *outcome)
{
    for (size_t i = 0; i < outcome->added.count; i++)
        write_field(out, &outcome->added.fields[i], file->crlf);
    for (size_t i = 0; i < file->headers.count; i++)
        if (!is_removed(outcome, i))
            write_field(out, &file->headers.fields[i], file->crlf);
    write_text(out, span_of("\n"), file->crlf);
    write_text(out, file->body, file->crlf);
}
