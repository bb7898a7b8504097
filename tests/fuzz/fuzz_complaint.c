/* What whois reads before it verifies anything: MIME, archives, escapes, pasted mail and words. */
#include "trace/complaint/mention.h"
#include "trace/complaint/redaction.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void try_redaction(struct arena *arena, const struct message_file *file)
{
    struct strings found = {0};
    redaction_find_recipients(arena, &file->headers, &found);
    if (!found.count)
        return;
    const struct swap none = {found.items[0], found.items[0]};
    redaction_shows(span_of(none.redacted));
    redaction_swap_in_header(arena, &file->headers, &none, 1, SWAP_EVERYWHERE);
    if (!span_equal(redaction_swap_in_text(arena, file->body, &none, 1, SWAP_LOCAL_PART_TOO),
                    file->body))
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct config config = {.domain = "relay.example"};
    struct arena arena = {0};
    struct inquiry inquiry;
    struct span text = {(const char *)data, size};
    inquiry_start(&inquiry, &arena);
    inquiry.config = &config;
    unpack_input(&inquiry.input, text);
    mention_read_typed(&inquiry, text);
    mention_add_clues(&inquiry);
    for (size_t i = 0; i < inquiry.count; i++)
        if (inquiry.clues[i]->proof != PROOF_NONE || !inquiry.clues[i]->identifier.text[0])
            abort();
    if (inquiry.input.count)
        try_redaction(&arena, &inquiry.input.messages[0].file);
    inquiry_free(&inquiry);
    arena_free(&arena);
    return 0;
}
