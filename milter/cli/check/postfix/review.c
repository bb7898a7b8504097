#include "cli/check/postfix/review.h"

#include "cli/setup/config_text.h"

static const char *or_empty(const char *text)
{
    return text ? text : "";
}

void review_tell(const struct review *review, enum severity severity, const char *format, ...)
{
    const struct findings *findings = review->findings;
    struct buf text = {0};
    va_list args;
    va_start(args, format);
    buf_adds(&text, "Postfix: ");
    buf_vaddf(&text, format, args);
    va_end(args);
    const char *line = arena_take(review->arena, &text);
    if (line && !strings_contain(&findings->warnings, line) &&
        !strings_contain(&findings->errors, line))
        findings_add(review->findings, severity, "%s", line);
}

const char *review_value(const struct review *review, const struct postfix_service *service,
                         const char *name)
{
    return postconf_value(review->postconf, service, name);
}

bool review_lists(const struct review *review, const struct postfix_service *service,
                  const char *name, const char *item)
{
    struct strings items = postconf_list(review->postconf, service, name);
    return strings_contain(&items, item);
}

bool review_is_for_lists(const struct review *review, const struct postfix_service *service)
{
    return strings_contain(&review->config->list_services,
                           review_value(review, service, "milter_macro_daemon_name"));
}

const char *review_service(const struct review *review, const struct postfix_service *service)
{
    return or_empty(arena_printf(review->arena, "%s/%s", service->name, service->type));
}

static bool is_overridden(const struct postfix_service *service, const char *name)
{
    return service && postconf_find(&service->options, name);
}

const char *review_setting(const struct review *review, const struct postfix_service *service,
                           const char *name)
{
    if (!is_overridden(service, name))
        return name;
    return or_empty(arena_printf(review->arena, "%s of %s", name, review_service(review, service)));
}

static const char *command(const struct review *review, const char *flag, const char *setting)
{
    struct arena *arena = review->arena;
    const char *directory = review->postconf->directory;
    return or_empty(arena_printf(arena, "postconf%s%s %s %s", directory ? " -c " : "",
                                 directory ? shell_quote(arena, directory) : "", flag,
                                 shell_quote(arena, or_empty(setting))));
}

const char *review_override(const struct review *review, const struct postfix_service *service,
                            const char *name, const char *value)
{
    return command(review, "-P",
                   arena_printf(review->arena, "%s/%s=%s", review_service(review, service), name,
                                or_empty(value)));
}

const char *review_fix(const struct review *review, const struct postfix_service *service,
                       const char *name, const char *value)
{
    if (is_overridden(service, name))
        return review_override(review, service, name, value);
    return command(review, "-e", arena_printf(review->arena, "%s=%s", name, or_empty(value)));
}

const char *review_fix_without(const struct review *review, const struct postfix_service *service,
                               const char *name, const char *item)
{
    struct strings items = postconf_list(review->postconf, service, name);
    struct strings kept = {0};
    for (size_t i = 0; i < items.count; i++)
        if (!span_is_nocase(span_of(items.items[i]), item))
            strings_add(&kept, review->arena, items.items[i]);
    return review_fix(review, service, name, postconf_join(review->arena, &kept));
}
