#include "policy/redis_url.h"

#include "policy/percent.h"
#include "util/clock.h"
#include "util/ip.h"

#include <stdio.h>

enum {
    DEFAULT_PORT = 6379,
    DEFAULT_TIMEOUT_MS = 250
};

static bool decode_into(char *out, size_t size, struct span text)
{
    struct buf plain = {0};
    bool fits = percent_decode(&plain, text) && !plain.failed && plain.len < size;
    if (fits)
        memcpy(out, buf_str(&plain), plain.len + 1);
    buf_wipe(&plain);
    return fits;
}

/* Up to the last "@", so that a password needs no escapes but for "%". */
static bool read_credentials(struct span *rest, struct redis_url *url, struct error *error)
{
    const char *at = span_starts(*rest, "/") ? NULL : memrchr(rest->p, '@', rest->len);
    if (!at)
        return true;
    struct span password = {rest->p, (size_t)(at - rest->p)}, user;
    *rest = span_skip(*rest, password.len + 1);
    if (!span_cut(&password, ':', &user)) {
        password = user;
        user.len = 0;
    }
    if (!decode_into(url->user, sizeof url->user, user) ||
        !decode_into(url->password, sizeof url->password, password))
        return error_set(error, "the Redis user or password is too long, or holds a %% that is "
                                "not written as %%25");
    return true;
}

static bool read_database(struct span text, struct redis_url *url, struct error *error)
{
    uint64_t number;
    if (!span_to_number(text, 65535, &number))
        return error_set(error, "the Redis database must be a number, as in redis://HOST:6379/2");
    url->database = (unsigned)number;
    return true;
}

static bool read_options(struct span rest, struct redis_url *url, struct error *error)
{
    while (rest.len > 0) {
        struct span value, name;
        int64_t ms;
        span_cut(&rest, '&', &value);
        span_cut(&value, '=', &name);
        if (span_is(name, "db")) {
            if (!read_database(value, url, error))
                return false;
        } else if (!span_is(name, "timeout")) {
            return error_set(error, "a Redis URL takes only the options db and timeout; a password "
                                    "goes before the host, as in redis://:PASSWORD@HOST");
        } else if (clock_parse_duration(value, &ms) && ms >= 10 && ms <= 10000) {
            url->timeout_ms = (int)ms;
        } else {
            return error_set(error, "the Redis timeout must be from 10ms to 10s");
        }
    }
    return true;
}

static bool read_host(struct span rest, struct redis_url *url, struct error *error)
{
    struct span port, host;
    span_cut(&rest, '/', &port);
    if (rest.len > 0 && !read_database(rest, url, error))
        return false;

    struct ip ip;
    bool bracketed = span_take_char(&port, '['), valid;
    if (bracketed) {
        valid = span_cut(&port, ']', &host) && ip_parse(host, &ip) &&
                (port.len == 0 || span_take_char(&port, ':'));
    } else {
        span_cut(&port, ':', &host);
        valid = span_is_word(host, "-._");
    }
    uint64_t number = DEFAULT_PORT;
    if (!valid || host.len >= sizeof url->endpoint.host ||
        (port.len > 0 && !span_to_number(port, 65535, &number)) || number == 0)
        return error_set(error, "the Redis URL needs a host and perhaps a port, as in "
                                "redis://127.0.0.1:6379 or redis://[::1]:6379");

    url->endpoint.family = bracketed ? AF_INET6 : AF_INET;
    url->endpoint.port = (uint16_t)number;
    memcpy(url->endpoint.host, host.p, host.len);
    snprintf(url->name, sizeof url->name, bracketed ? "[%.*s]:%u" : "%.*s:%u", SPAN_ARG(host),
             (unsigned)number);
    return true;
}

static bool read_path(struct span path, struct redis_url *url, struct error *error)
{
    if (!span_starts(path, "/") ||
        !decode_into(url->endpoint.path, sizeof url->endpoint.path, path))
        return error_set(error,
                         "the Redis socket needs an absolute path of under %zu bytes, as in "
                         "unix:///run/redis/redis-server.sock",
                         sizeof url->endpoint.path);
    url->endpoint.family = AF_UNIX;
    snprintf(url->name, sizeof url->name, "%s", url->endpoint.path);
    return true;
}

bool redis_url_parse(const char *text, struct redis_url *url, struct error *error)
{
    *url = (struct redis_url){.timeout_ms = DEFAULT_TIMEOUT_MS};
    struct span rest = span_of(text), scheme, place;
    span_cut(&rest, ':', &scheme);
    if (span_is_nocase(scheme, "rediss"))
        return error_set(error, "Redis over TLS is not supported: use a unix socket, a private "
                                "network, or a local TLS proxy");
    bool local = span_is_nocase(scheme, "unix") || span_is_nocase(scheme, "redis+unix");
    if (span_starts(rest, "//") && (local || span_is_nocase(scheme, "redis")))
        rest = span_skip(rest, 2);
    else if (!local || rest.len == 0)
        return error_set(error, "a Redis URL is redis://[:PASSWORD@]HOST[:PORT][/DB] or "
                                "unix://[:PASSWORD@]/PATH");
    if (rest.len > 0 && !read_credentials(&rest, url, error))
        return false;
    span_cut(&rest, '?', &place);
    return (local ? read_path(place, url, error) : read_host(place, url, error)) &&
           read_options(rest, url, error);
}
