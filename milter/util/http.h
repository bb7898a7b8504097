/* The HTTP listener for /metrics and /healthz, on a thread of its own. */
#ifndef UTIL_HTTP_H
#define UTIL_HTTP_H

#include "util/error.h"

enum {
    HTTP_OK = 200,
    HTTP_UNAVAILABLE = 503
};

/* Adds the text of one of those two paths, and returns the status. */
typedef unsigned http_page(void *data, const char *path, struct buf *out);

struct http_server;

/* Takes over the listening descriptor. NULL on a failure. */
struct http_server *http_start(int listener, http_page *page, void *data, struct error *error);

/* NULL is allowed. */
void http_stop(struct http_server *server);

#endif
