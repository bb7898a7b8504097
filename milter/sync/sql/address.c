#include "sync/sql/address.h"

#include "policy/percent.h"
#include "sync/postfix_file.h"
#include "util/file.h"

enum {
    FILE_MAX = 1 << 20
};

/* The names serve in a map file and after the "?" of a MySQL URL. */
static const struct {
    const char *name;
    size_t offset;
} parameters[] = {
    {"dbname", offsetof(struct sql_address, name)},
    {"dbpath", offsetof(struct sql_address, name)},
    {"user", offsetof(struct sql_address, user)},
    {"password", offsetof(struct sql_address, password)},
    {"option_file", offsetof(struct sql_address, option_file)},
    {"option_group", offsetof(struct sql_address, option_group)},
    {"tls_cert_file", offsetof(struct sql_address, tls_cert_file)},
    {"tls_key_file", offsetof(struct sql_address, tls_key_file)},
    {"tls_CAfile", offsetof(struct sql_address, tls_ca_file)},
    {"tls_CApath", offsetof(struct sql_address, tls_ca_path)},
    {"tls_verify_cert", offsetof(struct sql_address, tls_verify_cert)},
};

static void set_parameter(struct sql_address *address, size_t index, const char *value)
{
    if (value && value[0])
        *(const char **)((char *)address + parameters[index].offset) = value;
}

bool sql_split_host(struct span text, struct span *host, unsigned *port)
{
    uint64_t number = 0;
    bool bracketed = span_starts(text, "[");
    text = span_skip(text, bracketed);
    bool ended = span_cut(&text, bracketed ? ']' : ':', host);
    text = span_skip(text, bracketed && span_starts(text, ":"));
    bool ok = (ended || !bracketed) && (!text.len || span_to_number(text, UINT16_MAX, &number));
    *port = (unsigned)number;
    return ok;
}

static bool read_map(struct arena *arena, const char *path, struct sql_address *address,
                     struct error *error)
{
    struct buf text = {0};
    bool ok = file_read_text(path, FILE_MAX, &text, error);
    for (size_t i = 0; ok && i < ARRAY_LEN(parameters); i++)
        set_parameter(address, i, postfix_parameter(arena, buf_span(&text), parameters[i].name));
    struct span hosts = span_of(ok ? postfix_parameter(arena, buf_span(&text), "hosts") : NULL);
    for (struct span host; (host = postfix_take_item(&hosts)).len;) {
        bool prefixed = span_starts(host, "unix:") || span_starts(host, "inet:");
        strings_add(&address->hosts, arena, arena_copy(arena, span_skip(host, prefixed ? 5 : 0)));
    }
    buf_wipe(&text);
    return ok && (address->name || address->hosts.count ||
                  error_set(error, "%s is no map file of Postfix's: it names no database", path));
}

/* NULL if it is empty or malformed. */
static const char *decode(struct arena *arena, struct span text)
{
    struct buf plain = {0};
    if (text.len && percent_decode(&plain, text))
        return arena_take(arena, &plain);
    buf_free(&plain);
    return NULL;
}

/* [USER@]HOST[:PORT]/NAME[?NAME=VALUE&...] */
static bool read_mysql_url(struct arena *arena, struct span rest, struct sql_address *address,
                           struct error *error)
{
    struct span path;
    struct span host;
    struct span user = {0};
    span_cut(&rest, '?', &path);
    span_cut(&path, '/', &host);
    if (host.len && memchr(host.p, '@', host.len))
        span_cut(&host, '@', &user);
    address->user = decode(arena, user);
    address->name = decode(arena, path);
    while (rest.len) {
        struct span value;
        struct span name;
        size_t i = 0;
        span_cut(&rest, '&', &value);
        span_cut(&value, '=', &name);
        while (i < ARRAY_LEN(parameters) && !span_is(name, parameters[i].name))
            i++;
        if (i < ARRAY_LEN(parameters))
            set_parameter(address, i, decode(arena, value));
        else if (span_is(name, "socket"))
            host = value;
        else
            return error_set(error, "the URL has the unknown parameter \"%.*s\"", SPAN_ARG(name));
    }
    strings_add(&address->hosts, arena, decode(arena, host));
    return address->name || error_set(error, "the URL names no database; end it with /NAME");
}

static bool read_place(struct arena *arena, struct span rest, const char *directory,
                       struct sql_address *address, struct error *error)
{
    if (address->kind == SQL_POSTGRESQL && span_starts(rest, "//"))
        return strings_add(&address->hosts, arena, arena_printf(arena, "postgresql:%s", rest.p));
    if (address->kind == SQL_MYSQL && span_starts(rest, "//"))
        return read_mysql_url(arena, span_skip(rest, 2), address, error);
    const char *path = rest.p[0] == '/' ? arena_copy(arena, rest)
                                        : arena_printf(arena, "%s/%s", directory, rest.p);
    if (address->kind != SQL_SQLITE || span_is(span_of(strrchr(rest.p, '.')), ".cf"))
        return path && read_map(arena, path, address, error);
    address->name = path;
    return true;
}

/* A map file, or else the password alone on its first line. */
static bool read_password(struct arena *arena, const char *path, struct sql_address *address,
                          struct error *error)
{
    struct buf text = {0};
    bool ok = file_read_text(path, FILE_MAX, &text, error);
    struct span rest = buf_span(&text);
    struct span line;
    address->password = postfix_parameter(arena, rest, "password");
    if (!address->user)
        address->user = postfix_parameter(arena, rest, "user");
    span_cut(&rest, '\n', &line);
    if (!address->password && !span_trim(rest).len && span_trim(line).len)
        address->password = arena_copy(arena, span_trim(line));
    buf_wipe(&text);
    return ok && (address->password ||
                  error_set(error, "%s holds neither a password alone nor a line `password = ...`",
                            path));
}

bool sql_kind_of(struct span scheme, enum sql_kind *kind)
{
    static const char *const names[][3] = {[SQL_SQLITE] = {"sqlite", "sqlite3"},
                                           [SQL_POSTGRESQL] = {"pgsql", "postgresql", "postgres"},
                                           [SQL_MYSQL] = {"mysql", "mariadb"}};
    for (*kind = 0; *kind < ARRAY_LEN(names); ++*kind)
        for (size_t i = 0; i < ARRAY_LEN(names[0]) && names[*kind][i]; i++)
            if (span_is_nocase(scheme, names[*kind][i]))
                return true;
    return false;
}

bool sql_address_read(struct arena *arena, const char *database, const char *password_file,
                      const char *directory, struct sql_address *address, struct error *error)
{
    struct span rest = span_of(database);
    struct span scheme;
    *address = (struct sql_address){0};
    rest = span_skip(rest, span_starts(rest, "proxy:") ? 6 : 0);
    span_cut(&rest, ':', &scheme);
    if (!rest.len || !sql_kind_of(scheme, &address->kind))
        return error_set(error, "it is not sqlite:FILE, pgsql:MAP-FILE, mysql:MAP-FILE, "
                                "postgresql://USER@HOST/NAME or mysql://USER@HOST/NAME");
    bool ok = read_place(arena, rest, directory, address, error) &&
              (!password_file || read_password(arena, password_file, address, error));
    if (!address->hosts.count)
        strings_add(&address->hosts, arena, "");
    return arena->failed ? error_set(error, "out of memory") : ok;
}
