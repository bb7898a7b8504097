#include "config/settings.h"

#include "util/text.h"

/* clang-format off */
#define CHOICES(...) .choices = (const char *const[]){__VA_ARGS__, NULL}
#define ROW(where, record, title, kind, member) \
    .section = (where), .name = (title), .type = (kind), .offset = offsetof(record, member)
#define TOP(...)      ROW(SECTION_TOP, struct config, __VA_ARGS__)
#define DNS(...)      ROW(SECTION_DNS, struct config, __VA_ARGS__)
#define DMARC(...)    ROW(SECTION_DMARC, struct config, __VA_ARGS__)
#define MTLS(...)     ROW(SECTION_MTLS, struct config, __VA_ARGS__)
#define ACCESS(...)   ROW(SECTION_KEY_ACCESS, struct config, __VA_ARGS__)
#define FEEDBACK(...) ROW(SECTION_COMPLAINTS, struct config, __VA_ARGS__)
#define WATCH(...)    ROW(SECTION_WATCH, struct config, __VA_ARGS__)
#define SYNC(...)     ROW(SECTION_SYNC, struct config, __VA_ARGS__)
#define KEY(...)      ROW(SECTION_KEY, struct keyring_entry, __VA_ARGS__)
#define RULE(...)     ROW(SECTION_RULE, struct signing_rule, __VA_ARGS__)
#define CUSTOMER(...) ROW(SECTION_CUSTOMER, struct customer, __VA_ARGS__)
#define POLICY(...)   ROW(SECTION_POLICY, struct policy, __VA_ARGS__)

/* What gives a message its meaning (RFC 6376 section 5.4.1, RFC 8058), and nothing that MTAs and
 * filters are in the habit of stripping. */
#define SIGNED_FIELDS \
    "from sender reply-to to cc subject date message-id in-reply-to references mime-version " \
    "content-type content-transfer-encoding content-disposition content-id content-description " \
    "resent-date resent-from resent-sender resent-to resent-cc resent-message-id list-id " \
    "list-help list-subscribe list-unsubscribe list-unsubscribe-post list-post list-owner " \
    "list-archive"

/* Not Sender or List-*: a mailing list adds those even when it changes nothing else. */
#define OVERSIGNED_FIELDS \
    "from reply-to to cc subject date message-id mime-version content-type " \
    "content-transfer-encoding"

static const struct setting table[] = {
    {TOP("socket", TYPE_ENDPOINT, socket), .fallback = "unix:/run/relayflow/relayflow.sock",
     .fixed = true},
    {TOP("socket_group", TYPE_TEXT, socket_group), .fixed = true},
    {TOP("socket_mode", TYPE_MODE, socket_mode), .fallback = "0660", .fixed = true},
    {TOP("user", TYPE_TEXT, user), .fixed = true},
    {TOP("pid_file", TYPE_PATH, pid_file), .fixed = true},
    {TOP("log", TYPE_CHOICE, log), .fallback = "syslog", CHOICES("syslog", "stderr"),
     .fixed = true},
    {TOP("metrics", TYPE_ENDPOINT, metrics), .fixed = true},
    {TOP("on_error", TYPE_CHOICE, on_error), .fallback = "defer", CHOICES("accept", "defer")},

    {TOP("domain", TYPE_DOMAIN, domain), .required = true},
    {TOP("authserv_id", TYPE_DOMAIN, authserv_id)},
    {TOP("secret_file", TYPE_PATH, secret_file), .required = true},
    {TOP("retired_secret_files", TYPE_PATH, retired_secret_files), .many = true},
    {TOP("local_token", TYPE_CHOICE, local_token), .fallback = "account",
     CHOICES("account", "mechanism", "none")},
    {TOP("feedback_id", TYPE_SENDER_ID, feedback_id)},

    {TOP("complaints", TYPE_GROUP, complaints), .inner = SECTION_COMPLAINTS},
    {FEEDBACK("reporters", TYPE_DOMAIN, complaints.reporters), .many = true},
    {FEEDBACK("address", TYPE_ADDRESS, complaints.address)},
    {FEEDBACK("user", TYPE_TEXT, complaints.user), .fallback = "relayflow-fbl"},

    {TOP("keys", TYPE_RECORDS, keys), .inner = SECTION_KEY},
    {TOP("key_directory", TYPE_PATH, key_directory)},
    {TOP("signing_table", TYPE_RECORDS, signing_table), .inner = SECTION_RULE},
    {TOP("sender_headers", TYPE_FIELD_NAME, sender_headers), .many = true, .fallback = "from"},
    {TOP("relay_signature", TYPE_BOOL, relay_signature), .fallback = "false"},
    {TOP("dkim_engine", TYPE_CHOICE, sign.engine), .fallback = "builtin",
     CHOICES("builtin", "libopendkim")},
    {TOP("canonicalization", TYPE_CANON, sign), .fallback = "relaxed/relaxed"},
    {TOP("sign_headers", TYPE_FIELD_NAME, sign.headers), .many = true, .fallback = SIGNED_FIELDS},
    {TOP("oversign_headers", TYPE_FIELD_NAME, sign.oversign), .many = true,
     .fallback = OVERSIGNED_FIELDS},
    {TOP("signature_expiry", TYPE_DURATION, sign.expiry_ms)},

    {TOP("customers", TYPE_RECORDS, customers), .inner = SECTION_CUSTOMER},
    {TOP("customers_file", TYPE_PATH, customers_file)},
    {TOP("default_realms", TYPE_DOMAIN, customers.default_realms), .many = true},
    {TOP("internal_hosts", TYPE_NETWORK, internal_hosts), .many = true,
     .fallback = "127.0.0.0/8 ::1"},
    {TOP("internal_services", TYPE_TEXT, internal_services), .many = true},
    {TOP("list_services", TYPE_TEXT, list_services), .many = true},
    {TOP("pickup_services", TYPE_TEXT, pickup_services), .many = true},
    {TOP("trusted_users", TYPE_TEXT, customers.trusted_users), .many = true, .fallback = "root"},
    {TOP("keep_results", TYPE_METHOD, keep_results), .many = true},

    {TOP("policies", TYPE_RECORDS, policies), .inner = SECTION_POLICY},
    {TOP("default_limit", TYPE_RATE, policies.default_limit)},
    {TOP("dry_run", TYPE_BOOL, policies.dry_run), .fallback = "false"},
    {TOP("trusted_sealers", TYPE_DOMAIN, trusted_sealers), .many = true},
    {TOP("redis", TYPE_REDIS, limiter.redis)},
    {TOP("block_file", TYPE_PATH, limiter.block_file), .fallback = "blocks"},

    {TOP("key_access", TYPE_GROUP, key_access), .inner = SECTION_KEY_ACCESS},
    {ACCESS("logins", TYPE_CHOICE, key_access.logins), .fallback = "owner",
     CHOICES("owner", "sender", "any")},
    {ACCESS("local", TYPE_CHOICE, key_access.local), .fallback = "unclaimed",
     CHOICES("unclaimed", "any")},

    {TOP("watch", TYPE_GROUP, watch.enabled), .inner = SECTION_WATCH, .optional = true},
    {WATCH("action", TYPE_CHOICE, watch.action), .fallback = "quarantine",
     CHOICES(WATCH_ACTION_NAMES)},
    {WATCH("notify", TYPE_CONTACT, watch.notify), .fallback = "postmaster"},
    {WATCH("exempt", TYPE_FLOW_NAME, watch.exempt), .many = true},
    {WATCH("logs", TYPE_PATH, watch.logs), .many = true},
    {WATCH("metrics", TYPE_ENDPOINT, watch.metrics)},
    {WATCH("bounce_share", TYPE_SHARE, watch.bounce_share), .fallback = "6%"},
    {WATCH("spam_share", TYPE_SHARE, watch.spam_share), .fallback = "5%"},
    {WATCH("min_bounces", TYPE_COUNT, watch.min_bounces), .fallback = "12"},
    {WATCH("client_networks", TYPE_COUNT, watch.client_networks), .fallback = "15"},
    {WATCH("client_window", TYPE_DURATION, watch.client_window_ms), .fallback = "1d"},
    {WATCH("complaint_share", TYPE_SHARE, watch.complaint_share), .fallback = "0.5%"},
    {WATCH("min_complaints", TYPE_COUNT, watch.min_complaints), .fallback = "5"},
    {WATCH("volume_factor", TYPE_COUNT, watch.volume_factor), .fallback = "10"},
    {WATCH("min_volume", TYPE_COUNT, watch.min_volume), .fallback = "300"},

    {TOP("dns", TYPE_GROUP, dns), .inner = SECTION_DNS},
    {DNS("servers", TYPE_SERVER, dns.servers), .many = true},
    {DNS("trust_anchor", TYPE_PATH, dns.trust_anchor)},
    {DNS("timeout", TYPE_DURATION, dns.timeout_ms), .fallback = "5s"},
    {DNS("on_failure", TYPE_CHOICE, on_dns_failure), .fallback = "accept",
     CHOICES("accept", "defer")},

    {TOP("dmarc", TYPE_GROUP, dmarc), .inner = SECTION_DMARC},
    {DMARC("on_reject", TYPE_CHOICE, dmarc.on_reject), .fallback = "accept",
     CHOICES("accept", "quarantine", "reject")},
    {DMARC("on_quarantine", TYPE_CHOICE, dmarc.on_quarantine), .fallback = "accept",
     CHOICES("accept", "quarantine")},

    {TOP("mtls", TYPE_GROUP, mtls), .inner = SECTION_MTLS},
    {MTLS("enabled", TYPE_BOOL, mtls.enabled), .fallback = "false"},
    {MTLS("client_mx_type", TYPE_DNS_TYPE, mtls.client_mx_type), .fallback = "265"},
    {MTLS("on_fail", TYPE_CHOICE, mtls.on_fail), .fallback = "accept",
     CHOICES("accept", "defer", "reject")},
    {MTLS("dmarc", TYPE_BOOL, mtls.dmarc), .fallback = "false"},
    {MTLS("socketmap", TYPE_ENDPOINT, mtls.socketmap), .fixed = true},
    {MTLS("client_hosts", TYPE_DOMAIN, mtls.client_hosts), .many = true},

    {TOP("sync", TYPE_GROUP, sync), .inner = SECTION_SYNC},
    {SYNC("database", TYPE_DATABASE, sync.database)},
    {SYNC("password_file", TYPE_PATH, sync.password_file)},
    {SYNC("query", TYPE_TEXT, sync.query)},
    {SYNC("schema", TYPE_WORD, sync.schema), CHOICES("postfixadmin")},
    {SYNC("virtual_maps", TYPE_TEXT, sync.virtual_maps), .many = true},
    {SYNC("sender_login_maps", TYPE_TEXT, sync.sender_login_maps), .many = true},
    {SYNC("make_keys", TYPE_BOOL, sync.make_keys), .fallback = "false"},
    {SYNC("adopt_keys", TYPE_BOOL, sync.adopt_keys), .fallback = "false"},
    {SYNC("ed25519", TYPE_BOOL, sync.ed25519), .fallback = "false"},
    {SYNC("rotate_every", TYPE_DURATION, sync.rotate_every_ms)},
    {SYNC("overlap", TYPE_DURATION, sync.overlap_ms), .fallback = "7d"},
    {SYNC("keep_records", TYPE_DURATION, sync.keep_records_ms), .fallback = "7d"},
    {SYNC("publish_command", TYPE_PATH, sync.publish_command)},
    {SYNC("update_server", TYPE_SERVER, sync.update_server)},
    {SYNC("update_key_file", TYPE_PATH, sync.update_key_file)},
    {SYNC("cname_zone", TYPE_DOMAIN, sync.cname_zone)},
    {SYNC("reload_command", TYPE_PATH, sync.reload_command)},

    {KEY("domain", TYPE_DOMAIN, signer.domain), .required = true},
    {KEY("selector", TYPE_SELECTOR, signer.selector), .required = true},
    {KEY("file", TYPE_PATH, file), .required = true},
    {KEY("not_before", TYPE_TIME, not_before)},
    {KEY("not_after", TYPE_TIME, not_after)},

    {RULE("from", TYPE_ADDRESS_PATTERN, from), .required = true},
    {RULE("domain", TYPE_DOMAIN, key.signer.domain)},
    {RULE("selector", TYPE_SELECTOR, key.signer.selector)},
    {RULE("file", TYPE_PATH, key.file)},
    {RULE("more", TYPE_BOOL, more), .fallback = "false"},

    {CUSTOMER("domain", TYPE_DOMAIN, domain), .required = true},
    {CUSTOMER("domains", TYPE_DOMAIN, domains), .many = true},
    {CUSTOMER("logins", TYPE_LOGIN, logins), .many = true},
    {CUSTOMER("users", TYPE_TEXT, users), .many = true},
    {CUSTOMER("networks", TYPE_NETWORK, networks), .many = true},
    {CUSTOMER("forwards", TYPE_FORWARD, forwards), .many = true},
    {CUSTOMER("lists", TYPE_LIST_ID, lists), .many = true},
    {CUSTOMER("trust", TYPE_WORD, trust), .many = true, CHOICES("dkim", "spf")},
    {CUSTOMER("mtls", TYPE_BOOL, mtls), .fallback = "false"},
    {CUSTOMER("mode", TYPE_CHOICE, mode), .fallback = "auto",
     CHOICES("auto", "originate", "forward")},
    {CUSTOMER("seal_domain", TYPE_DOMAIN, seal_domain)},
    {CUSTOMER("smime_issuers", TYPE_DOMAIN, smime_issuers), .many = true},

    {POLICY("signer", TYPE_DOMAIN, signer)},
    {POLICY("rfid", TYPE_ANY_TEXT, rfid)},
    {POLICY("customer", TYPE_DOMAIN, customer)},
    {POLICY("login", TYPE_LOGIN, login)},
    {POLICY("user", TYPE_TEXT, user)},
    {POLICY("action", TYPE_CHOICE, action),
     CHOICES("", "accept", "defer", "reject", "quarantine")},
    {POLICY("limit", TYPE_RATE, limit)},
    {POLICY("dry_run", TYPE_BOOL, dry_run), .fallback = "false"},
};
/* clang-format on */

const struct setting *setting_next(enum section section, const struct setting *after)
{
    for (size_t i = after ? (size_t)(after - table) + 1 : 0; i < ARRAY_LEN(table); i++)
        if (table[i].section == section)
            return &table[i];
    return NULL;
}

const struct setting *setting_find(enum section section, const char *name)
{
    const struct setting *setting = NULL;
    while ((setting = setting_next(section, setting)) && strcmp(setting->name, name) != 0)
        continue;
    return setting;
}

const struct setting *setting_suggest(enum section section, const char *name)
{
    const struct setting *best = NULL;
    size_t best_score = SIZE_MAX;
    for (size_t i = 0; i < ARRAY_LEN(table); i++) {
        size_t distance = text_distance(name, table[i].name);
        bool part = strlen(name) >= 4 && strcasestr(table[i].name, name);
        if (distance > 2 + strlen(name) / 8 && !part)
            continue;
        /* A near name in the right place beats the very name in another. */
        size_t score = 2 * (distance < 4 ? distance : 4) + (table[i].section == section ? 0 : 3);
        if (score < best_score) {
            best = &table[i];
            best_score = score;
        }
    }
    return best;
}

const char *section_name(enum section section)
{
    for (size_t i = 0; section != SECTION_TOP && i < ARRAY_LEN(table); i++)
        if (table[i].inner == section)
            return table[i].name;
    return "";
}
