/* key_directory: a key is the file DOMAIN/SELECTOR.pem, or .private or .key, and needs no entry.
 * The keys of `relayflow sync` are named in DOMAIN/sync.state. */
#ifndef CONFIG_KEY_DIRECTORY_H
#define CONFIG_KEY_DIRECTORY_H

#include "config/reader.h"

/* Adds its keys, but not those that `keys` lists already to give them dates. Of sync's keys it adds
 * those that sign, and as expired those whose signatures may still be on their way. */
void key_directory_read(struct reader *reader, const char *path);

#endif
