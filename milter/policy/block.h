/* Blocks: flows that the operator has stopped. A block is stored as one line,
 *
 *     KIND NAME [action=reject|defer|quarantine] [since=TIME] [until=TIME] [note=TEXT]
 *
 * where KIND and NAME are its target (policy/target.h), and NAME and TEXT have %XX escapes. */
#ifndef POLICY_BLOCK_H
#define POLICY_BLOCK_H

#include "policy/policy.h"

#include <time.h>

struct block {
    const char *target;
    enum policy_action action; /* reject, defer or quarantine */
    time_t since;              /* 0 if unknown */
    time_t until;              /* 0 for no end */
    const char *note;          /* or NULL */
};

/* Strings live in the arena. */
bool block_parse(struct arena *arena, struct span line, struct block *block, struct error *error);
void block_format(struct buf *out, const struct block *block);
bool block_is_active(const struct block *block, time_t now);

/* Start from {0}. Many may read, or one may write. */
struct blocks {
    struct map by_target;
    struct arena arena;
};

/* Adds the block on that line, in place of an earlier one for its target. Lack of memory also sets
 * blocks->arena.failed. */
bool blocks_add_line(struct blocks *blocks, struct span line, struct error *error);

/* The block on exactly that target, if it is in force; else NULL. */
const struct block *blocks_find(const struct blocks *blocks, const char *target, time_t now);

void blocks_free(struct blocks *blocks);

#endif
