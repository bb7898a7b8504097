/* A line that comes as named fields: JSON of the journal, a container runtime or a log shipper, or
 * the KEY=VALUE lines of journalctl. Start from {0}, and end with fields_free. */
#ifndef TRACE_LOG_FIELDS_H
#define TRACE_LOG_FIELDS_H

#include "util/buf.h"

enum field_role {
    FIELD_TEXT,
    FIELD_PROGRAM,
    FIELD_HOST,
    FIELD_TIME,
    FIELD_UID,
    FIELD_CONTAINER, /* if it is there, the program is a container's name */
    FIELD_STREAM,
    FIELD_ROLES
};

struct fields {
    struct buf values[FIELD_ROLES];
    size_t ranks[FIELD_ROLES]; /* of the name that gave the value; 0 for none */
    bool partial;              /* Docker cut the line here, and the next record has more of it */
};

void fields_clear(struct fields *fields);

/* Keeps the value if the name is known, and no better name for the same thing came before. */
void fields_add(struct fields *fields, struct span name, struct span value);

/* Clears, then adds the members of an object. False if the text is none, or has no FIELD_TEXT. */
bool fields_read_json(struct fields *fields, struct span text);

bool fields_failed(const struct fields *fields);
void fields_free(struct fields *fields);

#endif
