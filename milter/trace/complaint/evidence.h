/* Finds the identifiers in one message, and verifies the signatures and seals that carry them. Our
 * key files are used where they can be read, else DNS. */
#ifndef TRACE_COMPLAINT_EVIDENCE_H
#define TRACE_COMPLAINT_EVIDENCE_H

#include "sig/key_cache.h"
#include "trace/complaint/inquiry.h"

/* Set the first two, zero the rest, and end with verifier_free. */
struct verifier {
    struct inquiry *inquiry;
    struct dns_resolver *resolver;
    struct map keys; /* by file */
    struct key_cache *key_cache;
    int64_t spent_ms;
};

/* Adds the message's clues, and tells inquiry->sent which mail to look for. The message must last.
 * `restored` and `detail` go into the clues, and may be NULL. */
void evidence_examine(struct verifier *verifier, const struct found_message *message,
                      const char *restored, const char *detail);

/* The proof that the clue's signer would give for this form of its message. It adds nothing. */
enum proof evidence_try(struct verifier *verifier, const struct clue *clue,
                        const struct message_file *message);

void verifier_free(struct verifier *verifier);

#endif
