/* Where Redis is:
 *
 *     redis://[[USER]:PASSWORD@]HOST[:PORT][/DB][?timeout=250ms]
 *     unix://[[USER]:PASSWORD@]/PATH[?db=DB&timeout=250ms]
 */
#ifndef POLICY_REDIS_URL_H
#define POLICY_REDIS_URL_H

#include "util/endpoint.h"

struct redis_url {
    struct endpoint endpoint;
    char name[ENDPOINT_TEXT_SIZE]; /* for messages: it holds no password */
    char user[128];
    char password[512];
    unsigned database;
    int timeout_ms;
};

/* An error never quotes the text, since any part of it may be a password. */
bool redis_url_parse(const char *text, struct redis_url *url, struct error *error);

#endif
