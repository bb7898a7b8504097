#include "cli/setup/install.h"

#include "cli/context.h"
#include "cli/setup/postfix_lines.h"
#include "cli/setup/private_files.h"
#include "util/file.h"
#include "util/user.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

struct work {
    struct cli *cli;
    const struct plan *plan;
    struct installed *installed;
    struct privacy privacy;
    struct error error;
};

static bool note(struct work *work, bool created, const char *path)
{
    struct arena *arena = &work->cli->arena;
    struct strings *list = created ? &work->installed->created : &work->installed->kept;
    return strings_add(list, arena, arena_strdup(arena, path)) ||
           error_set(&work->error, "out of memory");
}

static bool exists(const char *path)
{
    struct stat status;
    return lstat(path, &status) == 0;
}

/* Each missing directory above the file, open to all whatever the umask is. */
static bool make_parents(struct work *work, const char *path)
{
    for (const char *slash = path; (slash = strchr(slash + 1, '/'));) {
        const char *parent =
            arena_copy(&work->cli->arena, (struct span){path, (size_t)(slash - path)});
        if (!parent)
            return error_set(&work->error, "out of memory");
        if (!exists(parent) && (mkdir(parent, 0755) != 0 || chmod(parent, 0755) != 0))
            return file_explain(&work->error, "make", parent, errno);
    }
    return true;
}

static bool make_configuration(struct work *work)
{
    const struct plan *plan = work->plan;
    if (!plan->fresh)
        return note(work, false, plan->path);
    const char *text = plan_configuration(plan, &work->cli->arena);
    if (!text)
        return error_set(&work->error, "out of memory");
    return privacy_for(plan->user, &work->privacy, &work->error) &&
           make_parents(work, plan->path) &&
           private_file(&work->privacy, plan->path, span_of(text), &work->error) &&
           note(work, true, plan->path);
}

/* The directory passes its group on to the socket, so the service user need not be a member. */
static bool make_socket_directory(struct work *work, const struct config *config)
{
    struct user owner = {.uid = geteuid(), .gid = getegid()};
    const char *path = arena_copy(&work->cli->arena, file_directory(config->socket.path));
    if (config->socket.family != AF_UNIX || !path || exists(path))
        return true;
    if ((config->user && !user_find(config->user, &owner, &work->error)) ||
        (config->socket_group && !group_find(config->socket_group, &owner.gid, &work->error)) ||
        !make_parents(work, path))
        return false;
    if (mkdir(path, 0700) != 0 || lchown(path, owner.uid, owner.gid) != 0 ||
        fchmodat(AT_FDCWD, path, config->socket_group ? 02750 : 0755, AT_SYMLINK_NOFOLLOW) != 0)
        return file_explain(&work->error, "make", path, errno);
    return note(work, true, path);
}

static bool make_secret(struct work *work, const char *path)
{
    if (exists(path))
        return note(work, false, path);
    return private_secret(&work->privacy, path, &work->error) && note(work, true, path);
}

static bool make_user_rules(struct work *work, const struct config *config)
{
    const char *path = postfix_user_rules_path(&work->cli->arena, config);
    if (!config->pickup_services.count || !path)
        return true;
    if (exists(path))
        return note(work, false, path);
    return file_create(path, 0644, span_of(postfix_user_rules), &work->error) &&
           note(work, true, path);
}

/* Unless the domain has one of that type. A key that did not load may be of either. */
static bool make_key(struct work *work, const struct config *config, struct key_order order)
{
    const struct keyring_entry *entry = map_get(&config->keys.by_domain, span_of(order.domain));
    while (entry && entry->signer.key && key_type(entry->signer.key) != order.type)
        entry = entry->next;
    if (entry && exists(entry->file))
        return note(work, false, entry->file);
    if (entry) {
        order.selector = entry->signer.selector;
        order.path = entry->file;
    } else if (!config->key_directory) {
        return error_set(&work->error,
                         "%s has no key_directory for the new key; fix: relayflow keygen %s "
                         "--type %s",
                         config->path, order.domain, key_type_name(order.type));
    }
    struct key *key = private_key(&work->privacy, &work->cli->arena, config, &order, &work->error);
    bool made = key != NULL;
    key_free(key);
    return made && note(work, true, order.path);
}

/* "s1" goes with "e1", and any other selector with itself and "-ed". */
static const char *ed25519_selector(struct arena *arena, const char *rsa)
{
    return rsa[0] == 's' && ascii_is_digit(rsa[1]) ? arena_printf(arena, "e%s", rsa + 1)
                                                   : arena_printf(arena, "%s-ed", rsa);
}

static bool make_keys(struct work *work)
{
    const struct plan *plan = work->plan;
    const char *second = ed25519_selector(&work->cli->arena, plan->selector);
    struct problems ignored = {0}; /* such as the lack of the keys that are made here */
    struct config *config = config_load(plan->path, CONFIG_KEYS, &ignored);
    bool ok = config && config->domain && second;
    if (!ok)
        error_set(&work->error, "cannot read %s again", plan->path);
    for (size_t i = 0; ok && i <= plan->customers.domains.count; i++) {
        const char *domain = i ? plan->customers.domains.items[i - 1] : config->domain;
        if (i && strcmp(domain, config->domain) == 0)
            continue;
        ok = make_key(work, config,
                      (struct key_order){domain, plan->selector, KEY_RSA, plan->bits, NULL});
        if (ok && cli_flag(work->cli, "ed25519"))
            ok = make_key(work, config, (struct key_order){domain, second, KEY_ED25519, 0, NULL});
    }
    config_release(config);
    problems_free(&ignored);
    return ok;
}

static bool differs(const char *asked, const char *set)
{
    return asked && (!set || strcmp(asked, set) != 0);
}

/* The setting in which the file contradicts the command line, or NULL. */
static const char *contradiction(struct cli *cli, const struct plan *plan,
                                 const struct config *config)
{
    const struct strings *trusted = cli_values(cli, "trusted-user");
    char asked[ENDPOINT_TEXT_SIZE];
    char set[ENDPOINT_TEXT_SIZE];
    if (differs(plan->domain, config->domain))
        return "domain";
    if (differs(cli_value(cli, "user"), config->user))
        return "user";
    if (differs(cli_value(cli, "socket-group"), config->socket_group))
        return "socket_group";
    if (cli_flag(cli, "socket") &&
        differs(endpoint_format(&plan->socket, asked), endpoint_format(&config->socket, set)))
        return "socket";
    if (cli_flag(cli, "trust-local") && config->pickup_services.count)
        return "pickup_services";
    for (size_t i = 0; i < trusted->count; i++)
        if (plan->shared && !strings_contain(&config->customers.trusted_users, trusted->items[i]))
            return "trusted_users";
    return NULL;
}

int install_plan(struct cli *cli, const struct plan *plan, struct installed *installed)
{
    struct work work = {.cli = cli, .plan = plan, .installed = installed};
    if (!make_configuration(&work))
        return cli_fail(cli, EX_CANTCREAT, "%s%s", work.error.text,
                        geteuid() ? " (or use sudo, or another --dir)" : "");
    const struct config *config = cli_config(cli, CONFIG_SETTINGS);
    if (!config)
        return EX_CONFIG;
    const char *setting = contradiction(cli, plan, config);
    if (setting)
        return cli_fail(cli, EX_CONFIG,
                        "%s exists with another %s, and init never changes it; edit the file, or "
                        "use another --dir",
                        plan->path, setting);
    bool ok = privacy_for(config->user, &work.privacy, &work.error) &&
              make_secret(&work, config->secret_file) && make_keys(&work) &&
              make_user_rules(&work, config) && make_socket_directory(&work, config);
    return ok ? EX_OK : cli_fail(cli, EX_CANTCREAT, "%s", work.error.text);
}
