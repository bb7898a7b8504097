#include "daemon/libmilter/waiting.h"

#include "dns/resolver.h"
#include "util/clock.h"

static _Thread_local struct waiting {
    SMFICTX *awaited;
    int64_t due_at;
    unsigned beats;
} waiting;

/* The first beat only starts the clock: most answers are in the cache. */
static int64_t beat(void)
{
    int64_t now = clock_ms();
    if (now < waiting.due_at)
        return waiting.due_at - now;
    if (++waiting.beats == 2) {
        milter_socket_knock();
        milter_socket_knock(); /* so that the workers double while each gets stuck */
    } else if (waiting.beats > 2 && waiting.awaited) {
        smfi_progress(waiting.awaited);
    }
    waiting.due_at = now + (waiting.beats == 1 ? 10 : 1000);
    return waiting.due_at - now;
}

void waiting_allow(SMFICTX *awaited)
{
    waiting = (struct waiting){.awaited = awaited};
    dns_heartbeat = beat;
}
