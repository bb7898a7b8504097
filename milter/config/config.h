/* The configuration: an immutable, reference-counted snapshot of the file and all that it names.
 * Paths are absolute; strings that were not set are NULL. */
#ifndef CONFIG_CONFIG_H
#define CONFIG_CONFIG_H

#include "config/key_state.h"
#include "config/keyring.h"
#include "config/problems.h"
#include "config/signing_table.h"
#include "config/watch_settings.h"
#include "dns/resolver.h"
#include "policy/limiter.h"
#include "util/endpoint.h"
#include "util/log.h"

#include <stdatomic.h>

#define CONFIG_DEFAULT_PATH SYSCONFDIR "/relayflow/relayflow.conf"

enum reaction {
    REACTION_ACCEPT,
    REACTION_DEFER,
    REACTION_REJECT
};

struct mtls_settings {
    bool enabled;
    int client_mx_type;
    enum reaction on_fail;
    bool dmarc;
    struct endpoint socketmap;
    struct strings client_hosts; /* the names in this relay's own client certificates */
};

struct key_access {
    enum {
        LOGINS_OWNER,
        LOGINS_SENDER,
        LOGINS_ANY
    } logins;
    enum {
        LOCAL_UNCLAIMED,
        LOCAL_ANY
    } local;
};

struct complaint_settings {
    struct strings reporters;
    const char *address; /* for CFBL-Address */
    const char *user;    /* who runs `relayflow complaint`; need not exist */
};

enum dmarc_reaction {
    ON_DMARC_ACCEPT,
    ON_DMARC_QUARANTINE,
    ON_DMARC_REJECT
};

struct dmarc_settings {
    enum dmarc_reaction on_reject, on_quarantine;
};

/* Only `relayflow sync` acts on these, and opens the files that they name. */
struct sync_settings {
    const char *database;
    const char *password_file;
    const char *query;
    const char *schema;
    struct strings virtual_maps;
    struct strings sender_login_maps;

    bool make_keys, adopt_keys, ed25519;
    int64_t rotate_every_ms; /* 0 for never */
    int64_t overlap_ms;
    int64_t keep_records_ms;

    const char *publish_command;
    const char *update_server;
    const char *update_key_file;
    const char *cname_zone;
    const char *reload_command;
};

static inline bool customers_have_source(const struct sync_settings *sync)
{
    return sync->database || sync->virtual_maps.count || sync->sender_login_maps.count;
}

struct config {
    const char *path;

    /* The process. A reload does not change these. */
    struct endpoint socket;
    const char *socket_group;
    int socket_mode;
    const char *user;
    const char *pid_file;
    enum log_target log;
    struct endpoint metrics;

    /* Names. */
    const char *domain;
    const char *authserv_id;
    const char *secret_file;
    struct strings retired_secret_files;
    enum local_token local_token;
    const char *feedback_id;
    struct complaint_settings complaints;

    /* Flows. */
    struct customers customers;
    const char *customers_file;
    struct networks internal_hosts;
    struct strings internal_services;
    struct strings list_services;
    struct strings pickup_services;
    struct strings keep_results;

    /* Signing. */
    struct keyring keys;
    const char *key_directory; /* holds DOMAIN/SELECTOR.pem */
    struct key_access key_access;
    struct signing_table signing_table;
    struct strings sender_headers;
    struct sign_settings sign;
    bool relay_signature;

    /* Judging. */
    struct dns_settings dns;
    enum reaction on_dns_failure;
    enum reaction on_error;
    struct dmarc_settings dmarc;
    struct mtls_settings mtls;
    struct policies policies;
    struct strings trusted_sealers;
    struct limiter_settings limiter;
    struct watch_settings watch;

    struct sync_settings sync;
    struct map key_states; /* a struct key_state for each domain in key_directory that has one */

    /* The current secret, then the retired ones. */
    struct secret **secrets;
    size_t secret_count;

    struct network_index internal_index;
    struct arena arena;
    atomic_uint references;
};

/* What to read besides the plain settings. */
enum config_part {
    CONFIG_SETTINGS = 0,
    CONFIG_CUSTOMERS = 1, /* and policies */
    CONFIG_SECRETS = 2,
    CONFIG_KEYS = 4,
    CONFIG_ALL = 7,
    /* In place of CONFIG_KEYS: loads no key, and leaves sync's keys in key_states alone. */
    CONFIG_KEY_NAMES = 8,
};

/* Reads as much as it can, and adds all that is wrong to `problems`. The result is fit for use only
 * if no error was added; else it may be NULL, or serve to look for further problems. */
struct config *config_load(const char *path, unsigned parts, struct problems *problems);

/* The same, as if customers_file held this text. Problems call it `name`. */
struct config *config_load_with_table(const char *path, unsigned parts, const char *name,
                                      struct span table, struct problems *problems);

/* Every setting at its default, for commands that can work without a file. NULL without memory. */
struct config *config_defaults(void);

struct config *config_hold(struct config *config);
void config_release(struct config *config);

#endif
