/* The MTA's macros as they are now.
 *
 * libmilter keeps a step's old macros if the new packet is empty, or if it has no memory for it,
 * and tells nobody. So we ask at each step for `_`, which always has a value, and blank it after
 * use. Then no packet is empty, and a step without `_` has lost its macros. Where the MTA keeps to
 * its own lists, we take macros for lost only if errno agrees. */
#ifndef DAEMON_LIBMILTER_MACROS_H
#define DAEMON_LIBMILTER_MACROS_H

#include <stdbool.h>

#include <libmilter/mfapi.h>

void macros_ask(SMFICTX *context);

/* NULL and false if it is absent or blank. Blank what must not outlast its step. */
char *macros_get(SMFICTX *context, const char *name);
bool macros_blank(SMFICTX *context, const char *name);

/* First in each step up to SMFIM_ENVRCPT. `*obeys` turns true once the MTA has used our lists. */
bool macros_arrived(SMFICTX *context, int step, bool *obeys);

#endif
