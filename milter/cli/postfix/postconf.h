/* Postfix's settings, as postconf(1) prints them. Everything lives in the arena, and lack of memory
 * sets arena->failed. */
#ifndef CLI_POSTFIX_POSTCONF_H
#define CLI_POSTFIX_POSTCONF_H

#include "util/error.h"
#include "util/strings.h"

enum {
    POSTFIX_TIMEOUT_MS = 30000 /* for one run of a Postfix command */
};

/* An entry of master.cf. */
struct postfix_service {
    const char *name;
    const char *type;
    const char *command;
    const char *columns; /* all eight, the command included */
    bool chroot;
    struct strings options;   /* each -o, as "name=value" */
    struct strings arguments; /* the other words after the command */
};

/* Start from {.arena = ..., .directory = ...}. */
struct postconf {
    struct arena *arena;
    const char *directory;   /* of main.cf; NULL for the default instance */
    struct strings written;  /* "name=value" */
    struct strings expanded; /* the same without $names */
    struct strings defaults;
    struct postfix_service *services;
    size_t service_count;
};

/* After false, errno is ENOENT if Postfix is not installed. */
bool postconf_read(struct postconf *postconf, struct error *error);

/* What postconf_read does with the output of `postconf`, and then with that of `postconf -Mx`. */
struct strings postconf_parse_main(struct arena *arena, struct span text);
void postconf_parse_master(struct postconf *postconf, struct span text);

/* The last value of that name in a list of "name=value", or NULL. */
const char *postconf_find(const struct strings *settings, const char *name);

/* As that service sees it, or as main.cf has it if `service` is NULL. "" if Postfix has no such
 * setting. */
const char *postconf_value(const struct postconf *postconf, const struct postfix_service *service,
                           const char *name);

/* The items of a list, which commas and white space separate. Braces keep an item together, and
 * stay on it. */
struct strings postconf_split(struct arena *arena, const char *value);
struct strings postconf_list(const struct postconf *postconf, const struct postfix_service *service,
                             const char *name);

/* With commas, which master.cf takes too. Never NULL. */
const char *postconf_join(struct arena *arena, const struct strings *items);

/* The items of "{ ADDRESS, name=value, { name = value } }", each setting as "name=value". */
struct strings postconf_split_group(struct arena *arena, const char *group);

#endif
