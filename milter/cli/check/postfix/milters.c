#include "cli/check/postfix/milters.h"

#include "cli/setup/mta_lines.h"
#include "cli/setup/socket.h"

bool service_takes_mail(const struct postfix_service *service)
{
    return strcmp(service->command, "smtpd") == 0 || strcmp(service->command, "pickup") == 0 ||
           strcmp(service->command, "qmqpd") == 0;
}

static const char *queue_of(const struct review *review)
{
    return review_value(review, NULL, "queue_directory");
}

/* Postfix's programs work in the queue directory, which is also their chroot. */
static bool leads_to_daemon(const struct review *review, const char *address, bool chroot)
{
    const struct endpoint *ours = &review->config->socket;
    struct span path = span_of(address);
    struct span kind;
    struct endpoint named;
    struct error error;
    span_cut(&path, ':', &kind);
    if (!span_is(kind, "unix") && !span_is(kind, "local"))
        return span_is(kind, "inet") && !strchr(address, '@') &&
               endpoint_parse(address, NULL, &named, &error) && socket_is_same(ours, &named);
    while (chroot && span_starts(path, "/"))
        path = span_skip(path, 1);
    const char *text = arena_printf(review->arena, "unix:%.*s", SPAN_ARG(path));
    return text && endpoint_parse(text, queue_of(review), &named, &error) &&
           socket_is_same(ours, &named) &&
           (!chroot || socket_path_from(review->arena, &named, queue_of(review)));
}

/* Whether it would be right with the other chroot setting, or in libmilter's spelling. */
static bool is_meant(const struct review *review, const char *address)
{
    struct endpoint named;
    struct error error;
    return leads_to_daemon(review, address, true) || leads_to_daemon(review, address, false) ||
           (endpoint_parse(address, NULL, &named, &error) &&
            socket_is_same(&review->config->socket, &named));
}

struct milters milters_of(const struct review *review, const struct postfix_service *service)
{
    bool smtpd = strcmp(service->command, "smtpd") == 0;
    struct milters milters = {.caller =
                                  smtpd ? service : postfix_cleanup_of(review->postconf, service),
                              .setting = smtpd ? "smtpd_milters" : "non_smtpd_milters"};
    struct strings entries = postconf_list(review->postconf, milters.caller, milters.setting);
    for (size_t i = 0; i < entries.count; i++) {
        struct strings words = postconf_split_group(review->arena, entries.items[i]);
        if (!words.count || !is_meant(review, words.items[0])) {
            strings_add(&milters.others, review->arena, entries.items[i]);
            milters.following += milters.ours != NULL;
            continue;
        }
        milters.ours = entries.items[i];
        milters.options = words;
        milters.astray =
            !leads_to_daemon(review, words.items[0], milters.caller && milters.caller->chroot);
    }
    milters.run =
        milters.ours && !review_lists(review, service, "receive_override_options", "no_milters");
    return milters;
}

const char *milters_fix(const struct review *review, const struct milters *milters,
                        const char *entry)
{
    struct arena *arena = review->arena;
    const char *others = postconf_join(arena, &milters->others);
    if (!entry)
        entry = mta_postfix_address(arena, &review->config->socket, queue_of(review));
    return review_fix(review, milters->caller, milters->setting,
                      arena_printf(arena, "%s%s%s", others, others[0] ? "," : "", entry));
}

void milters_check_reach(const struct review *review, const struct milters *milters)
{
    const struct endpoint *socket = &review->config->socket;
    const char *setting = review_setting(review, milters->caller, milters->setting);
    const char *queue = queue_of(review);
    bool inside = socket_path_from(review->arena, socket, queue);
    bool chroot = milters->caller && milters->caller->chroot;
    struct error error;
    if (milters->astray && chroot && socket->family == AF_UNIX && !inside)
        review_tell(review, FOUND_WARNING,
                    "%s names %s, which is outside the chroot, so Postfix cannot connect; fix: "
                    "move socket to %s/relayflow/, and name it unix:relayflow/relayflow.sock",
                    setting, milters->options.items[0], queue);
    else if (milters->astray)
        review_tell(review, FOUND_WARNING, "%s names %s, which %s; fix: %s", setting,
                    milters->options.items[0],
                    socket->family != AF_UNIX ? "is not how Postfix spells that socket"
                    : chroot                  ? "is not there inside the chroot"
                                              : "is there only inside a chroot",
                    milters_fix(review, milters, NULL));
    else if (!socket_admits(review->config, review_value(review, NULL, "mail_owner"),
                            inside ? queue : "/", &error))
        review_tell(review, FOUND_WARNING, "%s", error.text);
}
