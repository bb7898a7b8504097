/* The daemon's /metrics and /healthz. */
#include "daemon/metrics.h"
#include "daemon/metrics_page.h"
#include "util/http.h"

static struct {
    struct http_server *http;
    struct engine *(*current)(void);
    time_t started;
} server;

static unsigned write_metrics(struct buf *body, const struct engine *engine)
{
    metrics_write_page(body, engine, server.started);
    return HTTP_OK;
}

/* Mail flows without Redis, so its loss must not take a whole fleet out of service. */
static unsigned write_health(struct buf *body, const struct engine *engine)
{
    if (!engine) {
        buf_adds(body, "stopping\n");
        return HTTP_UNAVAILABLE;
    }
    struct limiter_status status = limiter_status(engine->limiter);
    buf_adds(body, "ok\n");
    if (status.redis_configured)
        buf_addf(body, "redis: %s\n", status.redis_up ? "up" : "down");
    return HTTP_OK;
}

static unsigned write_page(void *data, const char *path, struct buf *body)
{
    (void)data;
    bool metrics = strcmp(path, "/metrics") == 0;
    struct engine *engine = server.current();
    unsigned status = metrics ? write_metrics(body, engine) : write_health(body, engine);
    if (engine)
        engine_release(engine);
    return status;
}

bool metrics_start(int listener, struct engine *(*current)(void), struct error *error)
{
    server.current = current;
    server.started = time(NULL);
    server.http = http_start(listener, write_page, NULL, error);
    return server.http != NULL;
}

void metrics_stop(void)
{
    http_stop(server.http);
    server.http = NULL;
}
