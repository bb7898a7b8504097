/* Sync's hold on the files that the daemon reads: one run at a time, each write whole and on disk
 * before the next step, and a mark that outlasts a crash until the daemon has been reloaded.
 *
 * With `dry` set nothing is touched, and every call succeeds. */
#ifndef SYNC_STORE_H
#define SYNC_STORE_H

#include "util/error.h"

#include <sys/types.h>

struct store {
    bool dry;
    gid_t group; /* may read what is made; -1 for nobody but its owner */

    int directory; /* holds the lock and the mark */
    int lock;
    bool reload_owed;
};

/* Makes the directory if it is missing, and waits a minute for another run to end; errno is then
 * EWOULDBLOCK. Call store_close even after a failure. */
bool store_open(struct store *store, const char *directory, struct error *error);
void store_close(struct store *store);

/* One that exists is left as it is. */
bool store_directory(const struct store *store, const char *path, struct error *error);

/* A file that exists is replaced, and keeps its owner, group, mode and ACL. */
bool store_write(const struct store *store, const char *path, const struct buf *content,
                 struct error *error);

/* The first comes before any write that the daemon must learn of, the second after its reload. */
bool store_owe_reload(struct store *store, struct error *error);
void store_settle_reload(struct store *store);

#endif
