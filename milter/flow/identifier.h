/* Flow identifiers: DOMAIN-TOKEN.LOCAL-TOKEN. Receivers build reputation on them, so the
 * derivation never changes. */
#ifndef FLOW_IDENTIFIER_H
#define FLOW_IDENTIFIER_H

#include "util/error.h"

enum {
    TOKEN_MAX = 128,
    IDENTIFIER_SIZE = 2 * TOKEN_MAX + 2
};

/* Either token may be empty. Ours have 16 characters; other relays choose their own length. */
struct identifier {
    char domain_token[TOKEN_MAX + 1];
    char local_token[TOKEN_MAX + 1];
    char text[IDENTIFIER_SIZE]; /* "domain", "domain.local", ".local" or "" */
};

enum local_token {
    LOCAL_TOKEN_ACCOUNT,
    LOCAL_TOKEN_MECHANISM,
    LOCAL_TOKEN_NONE
};

/* The relay's secret, ready for use from any thread. */
struct secret;
enum {
    SECRET_MIN_BYTES = 32
};

struct secret *secret_load(const char *path, struct error *error);
struct secret *secret_from_hex(struct span hex, struct error *error);
void secret_free(struct secret *secret);

/* `domain`, `kind` and `name` are those of a struct flow. False when memory runs out. */
bool identifier_derive(const struct secret *secret, enum local_token style, const char *domain,
                       const char *kind, const char *name, struct identifier *identifier);

/* Adds "LOCAL-TOKEN:DOMAIN-TOKEN:TAG" for CFBL-Feedback-ID. Only who has the secret can make the
 * tag of a message. Without a Message-ID there is none. Lack of memory sets out->failed. */
void identifier_add_feedback_id(struct buf *out, const struct secret *secret,
                                const struct identifier *identifier, const char *message_id);

/* Reads an identifier that another relay wrote, dropping a "+" and what follows it. */
bool identifier_read(struct span text, struct identifier *identifier, struct error *error);

/* Whether `name` is the identifier `text`, or its domain token. The empty name covers nothing. */
bool identifier_covers(const char *name, const char *text);

#endif
