/* What the MTA will change after the milter, which would break a signature: avoided where it can
 * be, else told in the log line. */
#ifndef ENGINE_MTA_CHANGES_H
#define ENGINE_MTA_CHANGES_H

#include "engine/warnings.h"
#include "mail/header.h"
#include "sig/sign_settings.h"

struct mta_changes {
    bool sendmail;
    struct strings reformatted; /* the names of address fields, but for From */
    bool reformats_from;
    bool long_line;
    size_t line_length; /* of the body's last line so far */
};

/* Strings live in the arena. */
struct mta_changes mta_changes_foresee(struct arena *arena, const struct headers *fields,
                                       bool sendmail, enum canon header_canon);
void mta_changes_scan_body(struct mta_changes *changes, struct span chunk);

/* The settings, without the fields that will change. */
struct sign_settings mta_changes_avoid(const struct mta_changes *changes, struct arena *arena,
                                       const struct sign_settings *settings);

/* For a message that was signed or sealed. */
void mta_changes_warn(const struct mta_changes *changes, struct warnings *warnings);

#endif
