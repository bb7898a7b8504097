#include "daemon/service.h"

#include "config/value.h"

#include <malloc.h>
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static struct engine *current;
static atomic_bool stopping;
static atomic_uint under_way;

struct engine *service_engine(void)
{
    pthread_mutex_lock(&lock);
    struct engine *engine = current ? engine_hold(current) : NULL;
    pthread_mutex_unlock(&lock);
    return engine;
}

static void replace_engine(struct engine *engine)
{
    pthread_mutex_lock(&lock);
    struct engine *old = current;
    current = engine;
    pthread_mutex_unlock(&lock);
    engine_release(old);
}

bool service_log_problems(const struct problems *problems)
{
    for (size_t i = 0; i < problems->count; i++) {
        if (problems->items[i].warning)
            log_warning("%s", problems->items[i].text);
        else
            log_error("%s", problems->items[i].text);
    }
    return problems->errors == 0;
}

static void warn_of_fixed_settings(const struct config *before, const struct config *after)
{
    struct arena arena = {0};
    for (enum section section = SECTION_TOP; section <= SECTION_MTLS; section++) {
        for (const struct setting *each = NULL; (each = setting_next(section, each));) {
            struct strings old = {0};
            struct strings new = {0};
            if (!each->fixed)
                continue;
            value_show(&arena, each, before, &old);
            value_show(&arena, each, after, &new);
            if (old.count != new.count || (old.count && strcmp(old.items[0], new.items[0]) != 0))
                log_warning("%s has changed, which takes a restart", each->name);
        }
    }
    arena_free(&arena);
}

/* A wrong secret would silently give every customer a new name. */
static void warn_of_new_secret(const struct config *before, const struct config *after)
{
    struct identifier old;
    struct identifier new;
    if (identifier_derive(before->secrets[0], before->local_token, "", "auth", "a", &old) &&
        identifier_derive(after->secrets[0], after->local_token, "", "auth", "a", &new) &&
        strcmp(old.text, new.text) != 0)
        log_warning("the secret or local_token has changed, and with it the identifiers");
}

static struct engine *make_engine(struct config *config, const char *zone_path)
{
    struct error error;
    struct dns_resolver *zone = zone_path ? dns_resolver_from_zone(zone_path, &error) : NULL;
    struct engine *engine = zone || !zone_path ? engine_new(config, zone, current, &error) : NULL;
    dns_resolver_release(zone);
    if (!engine)
        log_error("%s", error.text);
    return engine;
}

bool service_load(const char *config_path, const char *zone_path)
{
    struct problems problems = {0};
    struct config *config = config_load(config_path, CONFIG_ALL, &problems);
    struct engine *engine = service_log_problems(&problems) ? make_engine(config, zone_path) : NULL;
    if (engine && current) {
        warn_of_fixed_settings(current->config, config);
        warn_of_new_secret(current->config, config);
    }
    if (engine)
        replace_engine(engine);
    config_release(config);
    problems_free(&problems);
#ifdef HAVE_MALLOC_TRIM
    /* Parsing a large file needs many times what the result keeps. */
    malloc_trim(0);
#endif
    return engine != NULL;
}

void service_begin_message(void)
{
    under_way++;
}

void service_end_message(void)
{
    under_way--;
}

unsigned service_messages_under_way(void)
{
    return under_way;
}

void service_stop(void)
{
    stopping = true;
    replace_engine(NULL);
}

bool service_is_stopping(void)
{
    return stopping;
}
