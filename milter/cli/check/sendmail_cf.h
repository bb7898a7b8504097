/* The lines of a sendmail.cf that bear on a milter. Everything lives in the arena, and lack of
 * memory sets arena->failed. */
#ifndef CLI_CHECK_SENDMAIL_CF_H
#define CLI_CHECK_SENDMAIL_CF_H

#include "util/strings.h"

struct sendmail_cf {
    struct arena *arena;
    struct strings lines; /* with their continuations, without comments */
};

struct sendmail_cf sendmail_cf_parse(struct arena *arena, struct span text);

/* What follows this start, such as "X" or "DM", in each line that has it. */
struct strings sendmail_cf_lines(const struct sendmail_cf *cf, const char *start);

/* The value in each "O Name=value", and the last of them or `fallback`. */
struct strings sendmail_cf_options(const struct sendmail_cf *cf, const char *name);
const char *sendmail_cf_option(const struct sendmail_cf *cf, const char *name,
                               const char *fallback);

/* The trimmed items of a list with that separator. */
struct strings sendmail_cf_split(struct arena *arena, const char *list, char separator);

/* In "name, Socket=value, F=value": the value of a field, of whose name only the first letter
 * counts. NULL if there is none. */
const char *sendmail_cf_field(struct arena *arena, const char *definition, char letter);

#endif
