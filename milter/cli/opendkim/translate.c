#include "cli/opendkim/translate.h"

#include "cli/opendkim/dataset.h"
#include "cli/opendkim/fields.h"
#include "cli/opendkim/hosts.h"
#include "config/value.h"
#include "util/text.h"

#include <limits.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    LINE_WIDTH = 76
};

static void add_quoted(struct buf *out, const char *text)
{
    buf_addc(out, '"');
    text_add_printable(out, span_of(text), "\"\\");
    buf_addc(out, '"');
}

static void add_setting(struct buf *out, const char *name, const char *text, const char *end)
{
    buf_addf(out, "%s = ", name);
    add_quoted(out, text);
    buf_addf(out, ";%s", end);
}

static void add_list(struct buf *out, const char *name, const struct strings *list, const char *end)
{
    size_t line = out->len;
    buf_addf(out, "%s = [", name);
    for (size_t i = 0; i < list->count; i++) {
        buf_adds(out, i ? "," : "");
        if (out->len - line + strlen(list->items[i]) > LINE_WIDTH) {
            line = out->len;
            buf_adds(out, "\n   ");
        }
        buf_addc(out, ' ');
        add_quoted(out, list->items[i]);
    }
    buf_addf(out, " ];%s", end);
}

/* Whether our setting takes that value. If not, it notes why. */
static bool fits(struct import *import, const struct parameter *source, enum section section,
                 const char *name, const char *text)
{
    struct config scratch = {0};
    struct error error;
    if (!text)
        return false;
    if (value_assign(import->arena, import->directory, setting_find(section, name), &scratch, text,
                     &error))
        return true;
    import_note(import, NOTE_NOT_CARRIED, "%s: %s: %s", source->origin, source->name, error.text);
    return false;
}

static void carry(struct import *import, struct buf *out, const struct parameter *source,
                  enum section section, const char *name, const char *text)
{
    if (fits(import, source, section, name, text))
        add_setting(out, name, text, section == SECTION_TOP ? "\n" : " ");
}

static void write_socket(struct import *import, struct buf *out)
{
    const struct parameter *socket = import_take(import, "Socket");
    const struct parameter *mask = import_take(import, "UMask");
    struct endpoint endpoint;
    struct error error;
    char text[ENDPOINT_TEXT_SIZE];
    if (!socket) {
        import_note(import, NOTE_TO_DO,
                    "the file names no Socket; set socket to the one that the MTA uses");
        return;
    }
    const char *spec = socket->value[0] == '/'
                           ? arena_printf(import->arena, "unix:%s", socket->value)
                           : socket->value;
    if (!fits(import, socket, SECTION_TOP, "socket", spec) ||
        !endpoint_parse(spec, import->directory, &endpoint, &error))
        return;
    add_setting(out, "socket", endpoint_format(&endpoint, text), "\n");
    if (endpoint.family != AF_UNIX && !strchr(spec, '@'))
        import_note(import, NOTE_DIFFERENCE,
                    "%s: the socket is on loopback, not on every interface; name an address if "
                    "the MTA runs elsewhere",
                    socket->origin);
    if (endpoint.family == AF_UNIX && strstr(endpoint.path, "/run/opendkim/"))
        import_note(import, NOTE_TO_DO,
                    "the socket's directory goes away with OpenDKIM's package; move the socket "
                    "before you remove that");
    if (endpoint.family == AF_UNIX && mask)
        carry(import, out, mask, SECTION_TOP, "socket_mode",
              arena_printf(import->arena, "%04lo", 0666 & ~strtoul(mask->value, NULL, 8)));
}

static void write_process(struct import *import, struct buf *out)
{
    const struct parameter *user = import_take(import, "UserID");
    const struct parameter *id = import_take(import, "AuthservID");
    char host[HOST_NAME_MAX + 1] = "";
    write_socket(import, out);
    if (user) {
        import->user = user->value;
        import_note(import, NOTE_TO_DO,
                    "relayflow's systemd unit runs as the user relayflow; let it run as %s and "
                    "write to the socket's directory, as docs/opendkim.md shows",
                    user->value);
        carry(import, out, user, SECTION_TOP, "user", user->value);
    }
    if (id && strcmp(id->value, "HOSTNAME") == 0)
        gethostname(host, sizeof host - 1);
    if (id)
        carry(import, out, id, SECTION_TOP, "authserv_id", host[0] ? host : id->value);
}

static void write_keys(const struct import *import, struct buf *out)
{
    buf_adds(out, "\nkeys = (");
    for (size_t i = 0, written = 0; i < import->key_count; i++) {
        if (!import->keys[i].domain)
            continue;
        buf_adds(out, written++ ? ",\n    { " : "\n    { ");
        add_setting(out, "domain", import->keys[i].domain, " ");
        add_setting(out, "selector", import->keys[i].selector, " ");
        add_setting(out, "file", import->keys[i].file, " }");
    }
    buf_adds(out, "\n);\n");
    if (import->relay_signature)
        buf_adds(out, "relay_signature = true;\n");
}

static void write_rules(struct import *import, struct buf *out)
{
    if (!import->rule_count)
        return;
    buf_adds(out,
             "\n# The first rule that fits chooses the key. Other mail goes by its From domain.\n"
             "signing_table = (");
    for (size_t i = 0; i < import->rule_count; i++) {
        const struct imported_rule *rule = &import->rules[i];
        buf_adds(out, i ? ",\n    { " : "\n    { ");
        add_setting(out, "from", rule->from, " ");
        if (rule->domain)
            add_setting(out, "domain", rule->domain, " ");
        if (rule->selector)
            add_setting(out, "selector", rule->selector, " ");
        if (rule->file)
            add_setting(out, "file", rule->file, " ");
        buf_adds(out, rule->more ? "more = true; }" : "}");
    }
    buf_adds(out, "\n);\n");
    if (import->sender_headers.count)
        add_list(out, "sender_headers", &import->sender_headers, "\n");
    import_note(import, NOTE_TO_TIGHTEN,
                "signing_table keeps OpenDKIM's choice of key for each address, even where that "
                "does not pass DMARC; give each domain a key, and delete its rules");
}

static void write_access(struct import *import, struct buf *out)
{
    struct strings services = {0};
    import_services(import, &services);
    if (services.count)
        add_list(out, "internal_services", &services, "\n");
    buf_adds(
        out,
        "\n# As with OpenDKIM, every login can sign for every domain. To stop that, set logins to\n"
        "# \"sender\" if the MTA checks senders, or to \"owner\".\n"
        "key_access = { logins = \"any\"; local = \"any\"; };\n");
    import_note(import, NOTE_DIFFERENCE,
                "mail whose Received fields show that it came from outside is never signed, even "
                "if an internal host hands it on; and mail with no one clear From domain gets the "
                "key of %s",
                import->domain);
    import_note(import, NOTE_TO_TIGHTEN,
                "every login can sign for every domain, as with OpenDKIM. If the MTA has "
                "reject_sender_login_mismatch, set key_access.logins to \"sender\". Else set it to "
                "\"owner\", and list each login that does not end in its @DOMAIN: customers = ( { "
                "domain = \"DOMAIN\"; logins = [ \"LOGIN\" ]; } ); --strict shows who would lose "
                "which key");
    import_note(import, NOTE_TO_TIGHTEN,
                "so can every Unix user and internal host; with pickup_services, a website gets "
                "only its own customer's keys, as docs/hosting.md shows");
}

static void write_clients(struct import *import, struct buf *out)
{
    const struct parameter *mode = import_take(import, "Mode");
    bool as_before = !import->strict && (!mode || strchr(mode->value, 's'));
    struct strings hosts = {0};
    buf_addf(out, "\n# These clients get the key of any domain%s.\n",
             as_before ? "" : " that no customer claims");
    import_hosts(import, &hosts);
    add_list(out, "internal_hosts", &hosts, "\n");
    if (as_before)
        write_access(import, out);
    buf_addc(out, '\n');
}

static void write_signing(struct import *import, struct buf *out)
{
    const struct parameter *canon = import_take(import, "Canonicalization");
    const struct parameter *ttl = import_take(import, "SignatureTTL");
    struct strings sign = {0};
    struct strings oversign = {0};
    if (canon)
        carry(import, out, canon, SECTION_TOP, "canonicalization",
              arena_printf(import->arena, "%s%s", canon->value,
                           strchr(canon->value, '/') ? "" : "/simple"));
    else
        import_note(import, NOTE_DIFFERENCE,
                    "signatures use relaxed/relaxed, which survives more than OpenDKIM's default");
    if (ttl && strcmp(ttl->value, "0") != 0)
        carry(import, out, ttl, SECTION_TOP, "signature_expiry",
              arena_printf(import->arena, "%ss", ttl->value));
    import_fields(import, &sign, &oversign);
    if (sign.count)
        add_list(out, "sign_headers", &sign, "\n");
    if (oversign.count)
        add_list(out, "oversign_headers", &oversign, "\n");
}

/* OpenDKIM reads only the first letter of an action, and defers unless told otherwise. */
static const char *reaction_to(struct import *import, const char *name)
{
    const struct parameter *general = import_take(import, "On-Default");
    const struct parameter *own = import_take(import, name);
    const struct parameter *used = own ? own : general;
    if (!used)
        return "defer";
    char letter = ascii_lower(used->value[0]);
    if (letter != 'a' && letter != 't')
        import_note(import, NOTE_NOT_CARRIED, "%s: what %s covers is deferred, never \"%s\"",
                    used->origin, name, used->value);
    return letter == 'a' ? "accept" : "defer";
}

static void write_dns(struct import *import, struct buf *out)
{
    const struct parameter *names = import_take(import, "Nameservers");
    const struct parameter *anchor = import_take(import, "TrustAnchorFile");
    const struct parameter *timeout = import_take(import, "DNSTimeout");
    struct strings servers = {0};
    struct dataset set;
    dataset_read(import, names, &set);
    for (size_t i = 0; i < set.count; i++)
        if (fits(import, names, SECTION_DNS, "servers", set.items[i].key))
            strings_add(&servers, import->arena, set.items[i].key);
    buf_adds(out, "dns = { ");
    if (servers.count)
        add_list(out, "servers", &servers, " ");
    if (anchor)
        carry(import, out, anchor, SECTION_DNS, "trust_anchor", import_path(import, anchor->value));
    if (timeout && strcmp(timeout->value, "0") != 0)
        carry(import, out, timeout, SECTION_DNS, "timeout",
              arena_printf(import->arena, "%ss", timeout->value));
    add_setting(out, "on_failure", reaction_to(import, "On-DNSError"), " };\n");
}

static const struct {
    const char *names;  /* patterns, each followed by a space */
    const char *advice; /* NULL where nothing is lost */
} leftovers[] = {
    {"Syslog SyslogSuccess LogWhy LogResults AlwaysAddARHeader SubDomains Background "
     "TemporaryDirectory QueryCache ExternalIgnoreList FixCRLF ",
     NULL},
    {"PidFile AutoRestart* ", "the service manager watches relayflowd; see also pid_file"},
    {"Syslog* ", "the log goes to the mail facility, as relayflowd"},
    {"SignatureAlgorithm ", "the key decides: rsa-sha256 or ed25519-sha256"},
    {"PeerList DontSignMailTo ExemptDomains ", "switch the milter off for that mail in the MTA"},
    {"MTA MacroList POPDBFile ", "clients that it let in get no key; use logins or networks"},
    {"On-* Quarantine MustBeSigned RequiredHeaders ",
     "a bad or missing signature is reported, never acted on"},
    {"*Script ", "there are no scripts; see customers and policies"},
    {"SenderHeaders SenderMacro ", "the key goes by From and by the flow"},
    {"BodyLengthDB MaximumSignedBytes ", "the whole body is always signed"},
    {"RequireSafeKeys ", "a key that all users can read is always refused"},
    {"ChangeRootDirectory ", "there is no chroot; check the paths of the keys and the socket"},
    {"ResolverConfiguration ", "see the dns settings"},
    {"* ", "relayflow has no such setting"},
};

static const char *advice_for(struct arena *arena, const char *name)
{
    for (size_t i = 0; i < ARRAY_LEN(leftovers); i++) {
        struct span rest = span_of(leftovers[i].names);
        struct span word;
        while (span_cut(&rest, ' ', &word)) {
            const char *pattern = arena_copy(arena, word);
            if (pattern && text_matches(pattern, name))
                return leftovers[i].advice;
        }
    }
    return NULL;
}

static void note_leftovers(struct import *import)
{
    const struct parameter *mode = import_take(import, "Mode");
    if (mode && !(strchr(mode->value, 's') && strchr(mode->value, 'v')))
        import_note(import, NOTE_NOT_CARRIED, "%s: Mode: relayflowd always signs and verifies",
                    mode->origin);
    for (size_t i = 0; i < import->parameter_count; i++) {
        const struct parameter *parameter = &import->parameters[i];
        const char *advice = parameter->taken ? NULL : advice_for(import->arena, parameter->name);
        if (advice)
            import_note(import, NOTE_NOT_CARRIED, "%s: %s: %s", parameter->origin, parameter->name,
                        advice);
    }
}

void import_translate(struct import *import, struct buf *out)
{
    buf_adds(out, "# Imported from OpenDKIM. relayflow.conf(5) describes each setting.\n\n");
    add_setting(out, "domain", import->domain, "\n");
    add_setting(out, "secret_file", IMPORT_SECRET_FILE, "\n");
    write_process(import, out);
    write_keys(import, out);
    write_rules(import, out);
    write_signing(import, out);
    write_clients(import, out);
    add_setting(out, "on_error", reaction_to(import, "On-InternalError"), "\n");
    write_dns(import, out);
    note_leftovers(import);
}
