/* The state of one import of an OpenDKIM configuration. Everything lives in the arena, and lack of
 * memory sets arena->failed. Notes never hold a key or a password. */
#ifndef CLI_OPENDKIM_IMPORT_H
#define CLI_OPENDKIM_IMPORT_H

#include "util/error.h"
#include "util/strings.h"

struct parameter {
    const char *name;
    const char *value;
    const char *origin; /* "FILE:LINE" */
    bool taken;
};

enum note_kind {
    NOTE_NOT_CARRIED,
    NOTE_LOST_KEY,
    NOTE_DIFFERENCE,
    NOTE_TO_DO,
    NOTE_TO_TIGHTEN,
    NOTE_KIND_COUNT
};

struct imported_key {
    const char *domain; /* NULL if it signs under whatever domain the sender names */
    const char *selector;
    const char *file; /* absolute, unless the import is to write it */
    const char *pem;  /* the key, if it stood in the table itself; else NULL */
    bool is_new;      /* it is yet to be made */
};

/* An entry of signing_table. What it leaves out is NULL. */
struct imported_rule {
    const char *from;
    const char *domain;
    const char *selector;
    const char *file;
    bool more;
};

/* Set `arena`, `strict`, and `domain` if the operator chose one. Zero the rest. */
struct import {
    struct arena *arena;
    bool strict;
    const char *directory; /* where relative paths start */
    struct parameter *parameters;
    size_t parameter_count;

    const char *domain; /* the relay's */
    const char *user;   /* or NULL */
    struct imported_key *keys;
    size_t key_count;
    bool relay_signature;
    struct imported_rule *rules;
    size_t rule_count;
    struct strings sender_headers;
    struct strings notes[NOTE_KIND_COUNT];
};

/* Reads the file and those that it includes. */
bool import_read(struct import *import, const char *path, struct error *error);

/* The last parameter of that name, or NULL. Those never taken are reported as not carried over. */
const struct parameter *import_take(struct import *import, const char *name);
bool import_take_flag(struct import *import, const char *name);

void import_note(struct import *import, enum note_kind kind, const char *format, ...)
    PRINTF_LIKE(3, 4);

void import_add_key(struct import *import, const struct imported_key *key);

/* "SELECTOR._domainkey.DOMAIN". Never NULL. */
const char *import_key_name(struct import *import, const struct imported_key *key);

/* The path made absolute. Never NULL. */
const char *import_path(struct import *import, const char *path);

/* Takes the next line that is more than a comment, as its first word and the rest, and keeps count
 * in *number. */
bool import_next_line(struct span *text, unsigned *number, struct span *word, struct span *rest);

#endif
