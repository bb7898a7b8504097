/* What a redacted address looks like, and how to put another in its place. */
#ifndef TRACE_COMPLAINT_REDACTION_H
#define TRACE_COMPLAINT_REDACTION_H

#include "mail/message_file.h"
#include "util/strings.h"

/* Whether the text has a word such as "redacted", a row of x's, or a hash for a local part. */
bool redaction_shows(struct span text);

/* Adds, once each, what stands in the To and Cc fields where an address would. */
void redaction_find_recipients(struct arena *arena, const struct headers *headers,
                               struct strings *found);

/* Reporters differ in how far they go. */
enum swap_scope {
    SWAP_IN_TO_AND_CC,
    SWAP_EVERYWHERE,
    SWAP_LOCAL_PART_TOO,
    SWAP_SCOPE_COUNT
};

struct swap {
    const char *redacted, *address;
};

/* Both give copies in the arena. Lack of memory sets arena->failed. */
struct headers redaction_swap_in_header(struct arena *arena, const struct headers *headers,
                                        const struct swap *swaps, size_t count,
                                        enum swap_scope scope);
struct span redaction_swap_in_text(struct arena *arena, struct span text, const struct swap *swaps,
                                   size_t count, enum swap_scope scope);

/* With that value in place of the To field's, or in a new one. */
struct headers redaction_replace_to(struct arena *arena, const struct headers *headers,
                                    const char *value);

/* The first of the list that has the address's domain; or NULL. Takes NULL. */
const char *redaction_neighbour(const struct strings *list, const char *address);

#endif
