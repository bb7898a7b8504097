/* The file of blocks: one a line, with blank lines and # comments, and names as people type them
 * (policy/typed_name.h). A missing file is empty. */
#ifndef POLICY_BLOCK_FILE_H
#define POLICY_BLOCK_FILE_H

#include "policy/block.h"

/* Adds the file's blocks. A bad line is skipped, so that it frees no other flow; `skipped` then
 * describes the first and numbers the others, and is otherwise empty. */
bool block_file_read(const char *path, struct blocks *blocks, struct error *skipped,
                     struct error *error);

/* Removes the block on `target`, says in *found whether one was in force, and adds `block` unless
 * that is NULL. Expired blocks go; all other lines stay. Writers take turns, and readers see the
 * old file or the new. */
bool block_file_change(const char *path, const char *target, const struct block *block, bool *found,
                       struct error *error);

#endif
