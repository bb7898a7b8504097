#include "sync/keys/publisher.h"

#include "mail/domain.h"
#include "util/child.h"
#include "util/clock.h"

#include <stdio.h>

enum {
    COMMAND_MS = 60000
};

bool publisher_init(struct publisher *publisher, struct arena *arena,
                    const struct sync_settings *settings, bool dry, struct error *error)
{
    *publisher = (struct publisher){.settings = settings, .dry = dry};
    return !settings->update_server ||
           dns_update_init(&publisher->update, arena, settings->update_server,
                           settings->update_key_file, error) ||
           error_prefix(error, "sync.update_key_file: ");
}

/* Thousands of keys must not each wait for the same timeout. */
static int remember(struct publisher *publisher, int code, const struct error *error)
{
    if (code == EX_UNAVAILABLE || code == EX_CONFIG) {
        publisher->down = true;
        publisher->why_down = *error;
    }
    return code == EX_UNAVAILABLE ? EX_TEMPFAIL : code;
}

static bool is_down(const struct publisher *publisher, struct error *error)
{
    if (publisher->down)
        *error = publisher->why_down;
    return publisher->down;
}

int publisher_needs_cname(struct publisher *publisher, const char *domain, bool *needed,
                          struct error *error)
{
    const char *zone = publisher->settings->cname_zone;
    char name[320];
    *needed = zone && !domain_is_within(zone, domain) && !domain_is_within(domain, zone);
    if (!zone || !publisher->settings->update_server)
        return EX_OK;
    if (is_down(publisher, error))
        return EX_TEMPFAIL;
    snprintf(name, sizeof name, "any._domainkey.%s", domain);
    int code = remember(publisher, dns_update_probe(&publisher->update, name, error), error);
    *needed = code == EX_NOHOST;
    return *needed ? EX_OK : code;
}

static int run_command(const char *const *argv, struct error *error)
{
    struct child child;
    if (!child_start(&child, argv, span_of(""), COMMAND_MS, error))
        return EX_CONFIG;
    int64_t deadline = child.deadline_ms;
    if (child_finish(&child, NULL, error))
        return EX_OK;
    return clock_ms() >= deadline ? EX_UNAVAILABLE : EX_TEMPFAIL;
}

int publisher_change(struct publisher *publisher, bool add, const char *name, const char *text,
                     struct error *error)
{
    const struct sync_settings *settings = publisher->settings;
    const char *const argv[] = {settings->publish_command, add ? "add" : "remove", name, text,
                                NULL};
    int code;
    if (is_down(publisher, error))
        return EX_TEMPFAIL;
    if (settings->publish_command)
        code = publisher->dry ? EX_OK : run_command(argv, error);
    else if (!settings->update_server)
        code = EX_NOHOST;
    else if (publisher->dry)
        code = dns_update_probe(&publisher->update, name, error);
    else
        code = dns_update_set(&publisher->update, name, add ? text : NULL, error);
    return remember(publisher, code, error);
}
