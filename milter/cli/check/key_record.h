/* Key records that hold the right key, in a form that not every verifier takes. */
#ifndef CLI_CHECK_KEY_RECORD_H
#define CLI_CHECK_KEY_RECORD_H

#include "sig/key.h"

/* What some verifiers refuse in this record of the key, in words; else NULL. */
const char *key_record_oddity(const struct key *key, struct span record);

#endif
