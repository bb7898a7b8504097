/* Every flow that the log names, once each. Which of them matter is known only at the log's end. */
#ifndef TRACE_COMPLAINT_SIGHTINGS_H
#define TRACE_COMPLAINT_SIGHTINGS_H

#include "trace/log/tally.h"
#include "util/ip.h"
#include "util/strings.h"

/* The strings are "" where they do not apply. */
struct sighting {
    const char *customer, *kind, *identity, *login, *rfid;
    struct tally tally;
    char queue_id[32];         /* of its latest message */
    char client[IP_TEXT_SIZE]; /* the same */
    uint64_t order;            /* of that message's line, for those within one second */
    struct strings keys;       /* that signed or sealed for it: "SELECTOR DOMAIN" */
};

/* Set `arena`, and zero the rest. Lack of memory sets arena->failed. */
struct sightings {
    struct arena *arena;
    struct sighting **items;
    size_t count;
    uint64_t lines;
    struct map index;
    struct buf key;
};

void sightings_add(struct sightings *sightings, const struct log_entry *entry);

/* The entry's flow, if it was added before; else NULL. */
const struct sighting *sightings_find(struct sightings *sightings, const struct log_entry *entry);

bool sighting_has_key(const struct sighting *sighting, const char *domain, const char *selector);

void sightings_free(struct sightings *sightings);

#endif
