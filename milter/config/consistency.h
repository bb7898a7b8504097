/* Checks of one setting against another, once all are read. */
#ifndef CONFIG_CONSISTENCY_H
#define CONFIG_CONSISTENCY_H

#include "config/reader.h"

void consistency_check(struct reader *reader);

#endif
