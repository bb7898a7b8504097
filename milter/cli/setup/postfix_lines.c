#include "cli/setup/postfix_lines.h"

#include "cli/postfix/layout.h"
#include "cli/postfix/networks.h"
#include "cli/setup/mta_lines.h"
#include "util/file.h"

#define LOCAL_CLEANUP "cleanup-local"

const char postfix_user_rules[] =
    "# Postfix's header_checks for mail from sendmail(1): they tell relayflowd the Unix user.\n"
    "/^X-Relayflow-User:/ IGNORE\n"
    "/^Received: by [^ ]+ \\([^,]*, from userid ([0-9]+)\\)/ PREPEND X-Relayflow-User: $1\n";

const char *postfix_user_rules_path(struct arena *arena, const struct config *config)
{
    return arena_printf(arena, "%.*s/" POSTFIX_USER_RULES_FILE,
                        SPAN_ARG(file_directory(config->path)));
}

/* The setting's present list, without the items that hold `ours`. */
static const char *others(const struct postconf *postconf, const struct postfix_service *service,
                          const char *name, const char *ours)
{
    struct strings items = postconf_list(postconf, service, name);
    struct strings kept = {0};
    for (size_t i = 0; i < items.count; i++)
        if (!strstr(items.items[i], ours))
            strings_add(&kept, postconf->arena, items.items[i]);
    return postconf_join(postconf->arena, &kept);
}

static const char *queue_of(const struct postconf *postconf)
{
    const char *queue = postconf_value(postconf, NULL, "queue_directory");
    return queue[0] ? queue : POSTFIX_QUEUE;
}

static struct strings main_lines(const struct postconf *postconf, const struct endpoint *socket)
{
    struct arena *arena = postconf->arena;
    const char *address = mta_postfix_address(arena, socket, queue_of(postconf));
    const char *smtpd = others(postconf, NULL, "smtpd_milters", address);
    const char *local = others(postconf, NULL, "non_smtpd_milters", address);
    const char *const texts[] = {
        span_starts(span_of(address), "unix:/")
            ? arena_printf(arena,
                           "# A chrooted smtpd, Debian's default, reaches only sockets under %s.",
                           queue_of(postconf))
            : NULL,
        arena_printf(arena, "smtpd_milters = %s%s%s", smtpd, smtpd[0] ? ", " : "", address),
        strcmp(smtpd, local) == 0 ? "non_smtpd_milters = $smtpd_milters"
                                  : arena_printf(arena, "non_smtpd_milters = %s%s%s", local,
                                                 local[0] ? ", " : "", address),
        arena_printf(arena, "milter_default_action = %s", postfix_waiting_action(postconf)),
        "internal_mail_filter_classes = bounce",
        "smtp_line_length_limit = 0",
        "disable_mime_output_conversion = yes",
    };
    return mta_lines_of(arena, texts, ARRAY_LEN(texts));
}

static void add_option(struct strings *lines, struct arena *arena, const char *option)
{
    strings_add(lines, arena,
                arena_printf(arena, strpbrk(option, " \t") ? "  -o { %s }" : "  -o %s", option));
}

/* The service, which may be NULL, with these "name=value" in place of its own of the same names. */
static void add_service(struct strings *lines, struct arena *arena, const char *columns,
                        const struct postfix_service *service, const struct strings *options)
{
    strings_add(lines, arena, columns);
    for (size_t i = 0; service && i < service->options.count; i++) {
        const char *option = service->options.items[i];
        const char *name = arena_copy(arena, (struct span){option, strcspn(option, "=")});
        if (name && !postconf_find(options, name))
            add_option(lines, arena, option);
    }
    for (size_t i = 0; i < options->count; i++)
        add_option(lines, arena, options->items[i]);
}

static void add_pickup(struct strings *lines, const struct postconf *postconf,
                       const struct config *config)
{
    static const char *const inner[] = {"mime_header_checks", "nested_header_checks"};
    struct arena *arena = postconf->arena;
    const struct postfix_service *pickup = postfix_next(postconf, "pickup", NULL);
    const struct postfix_service *cleanup = postfix_cleanup_of(postconf, pickup);
    const char *rules = postfix_user_rules_path(arena, config);
    if (!rules)
        return;
    const char *checks = others(postconf, cleanup, "header_checks", rules);
    struct strings options = {0};
    strings_add(&options, arena, "cleanup_service_name=" LOCAL_CLEANUP);
    add_service(lines, arena, pickup ? pickup->columns : "pickup unix n - n 60 1 pickup", pickup,
                &options);

    options = (struct strings){0};
    strings_add(
        &options, arena,
        arena_printf(arena, "milter_macro_daemon_name=%s", config->pickup_services.items[0]));
    strings_add(
        &options, arena,
        arena_printf(arena, "header_checks=regexp:%s%s%s", rules, checks[0] ? "," : "", checks));
    /* These follow header_checks, whose rules would then edit attached messages. */
    for (size_t i = 0; i < ARRAY_LEN(inner); i++)
        strings_add(
            &options, arena,
            arena_printf(arena, "%s=%s", inner[i], others(postconf, cleanup, inner[i], rules)));
    add_service(lines, arena,
                arena_printf(arena, LOCAL_CLEANUP " unix n - %c - 0 cleanup",
                             cleanup && cleanup->chroot ? 'y' : 'n'),
                cleanup, &options);
}

/* A filter must still be able to hand mail back. */
static void add_return_ports(struct strings *lines, const struct postconf *postconf)
{
    const char *option = "mynetworks=" POSTFIX_LOOPBACK;
    for (const struct postfix_service *port = NULL; (port = postfix_next(postconf, "smtpd", port));)
        if (postfix_is_return_port(postconf, port) && postfix_is_loopback_port(port) &&
            !postconf_find(&port->options, "mynetworks"))
            add_service(lines, postconf->arena, port->columns, port, &(struct strings){&option, 1});
}

struct postfix_lines postfix_lines(const struct postconf *postconf, const struct config *config)
{
    struct arena *arena = postconf->arena;
    struct postfix_lines lines = {.main = main_lines(postconf, &config->socket)};
    if (!config->pickup_services.count)
        return lines;
    struct networks machine = machine_networks(arena);
    const char *rest = postconf->service_count
                           ? postfix_networks_without(
                                 arena, postconf_value(postconf, NULL, "mynetworks"), &machine)
                           : "";
    add_pickup(&lines.master, postconf, config);
    if (!rest)
        return lines;
    strings_add(&lines.loopback, arena,
                "# Programs on this machine, webmail too, must now use sendmail(1) or log in.");
    if (!postconf->service_count)
        strings_add(&lines.loopback, arena, "# Keep any networks of other machines in this list.");
    strings_add(&lines.loopback, arena,
                arena_printf(arena, "mynetworks =%s%s", rest[0] ? " " : "", rest));
    add_return_ports(&lines.master, postconf);
    return lines;
}
