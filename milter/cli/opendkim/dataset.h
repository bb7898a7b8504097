/* OpenDKIM's data sets: file:, refile:, dsn: and comma-separated lists. See opendkim(8). */
#ifndef CLI_OPENDKIM_DATASET_H
#define CLI_OPENDKIM_DATASET_H

#include "cli/opendkim/import.h"

struct dataset_item {
    const char *key;
    const char *value; /* "" if there is none */
    const char *origin;
};

struct dataset {
    struct dataset_item *items;
    size_t count;
    bool patterns; /* refile: the keys may hold "*", and their order counts */
};

/* A set of another kind, or one that cannot be read, gives false, an empty set and a note. So does
 * NULL, but without a note. */
bool dataset_read(struct import *import, const struct parameter *parameter, struct dataset *set);

#endif
