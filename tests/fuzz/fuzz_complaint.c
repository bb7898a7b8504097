/* What whois reads before it verifies anything: MIME, replies and pasted text. */
#include "trace/complaint/mention.h"
#include "trace/complaint/mime.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct config config = {.domain = "relay.example"};
    struct arena arena = {0};
    struct inquiry inquiry = {.arena = &arena, .config = &config};
    struct span text = {(const char *)data, size};
    struct mime_contents contents = {0};
    struct message_file file;
    struct error error;
    if (message_file_parse(&arena, text, &file, &error))
        mime_unpack(&arena, &file, &contents);
    mention_read_replies(&inquiry, buf_span(&contents.text));
    mention_read_typed(&inquiry, text);
    for (size_t i = 0; i < inquiry.count; i++)
        if (inquiry.clues[i]->proof != PROOF_NONE || !inquiry.clues[i]->identifier.text[0])
            abort();
    buf_free(&contents.text);
    inquiry_free(&inquiry);
    arena_free(&arena);
    return 0;
}
