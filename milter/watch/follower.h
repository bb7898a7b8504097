/* The records of logs that are still being written, in the order of their times as far as they are
 * at hand. It follows files through rotation, and begins with the rotated ones. */
#ifndef WATCH_FOLLOWER_H
#define WATCH_FOLLOWER_H

#include "trace/log/record.h"
#include "util/error.h"
#include "util/strings.h"

struct follower;

/* A path is a file, which need not exist yet, or a journal's directory; no path is the system's
 * journal. What is older than `since` may be left out. The paths must outlive the follower. */
struct follower *follower_open(const struct strings *paths, time_t since, struct error *error);

/* Looks for new files and new lines. */
void follower_refresh(struct follower *follower);

/* The record is valid until the next call. False when all is read, until the next refresh. */
bool follower_next(struct follower *follower, struct log_record *record);

/* False if memory ran out, or a journal could not be read. */
bool follower_check(const struct follower *follower, struct error *error);

void follower_close(struct follower *follower);

#endif
