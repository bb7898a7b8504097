#include "cli/setup/mta_lines.h"

#include "cli/setup/socket.h"

#include <grp.h>
#include <unistd.h>

static bool has_postfix(void)
{
    return access(POSTFIX_QUEUE, F_OK) == 0 && getgrnam("postfix");
}

bool mta_is_sendmail(void)
{
    return !has_postfix() && access("/etc/mail/sendmail.mc", F_OK) == 0;
}

const char *mta_default_socket(bool system)
{
    if (system && has_postfix())
        return "unix:" POSTFIX_QUEUE "/relayflow/relayflow.sock";
    if (system && mta_is_sendmail())
        return "unix:/run/relayflow/relayflow.sock";
    return "inet:8891@127.0.0.1";
}

struct strings mta_lines_of(struct arena *arena, const char *const *texts, size_t count)
{
    struct strings lines = {0};
    for (size_t i = 0; i < count; i++)
        strings_add(&lines, arena, texts[i]);
    return lines;
}

/* Where to connect to a socket that may listen on every address. */
static struct endpoint destination(const struct endpoint *socket)
{
    struct endpoint target = *socket;
    if (strcmp(target.host, "0.0.0.0") == 0)
        memcpy(target.host, "127.0.0.1", sizeof "127.0.0.1");
    else if (strcmp(target.host, "::") == 0)
        memcpy(target.host, "::1", sizeof "::1");
    return target;
}

const char *mta_postfix_address(struct arena *arena, const struct endpoint *socket,
                                const char *queue)
{
    const struct endpoint target = destination(socket);
    const char *inner = socket_path_from(arena, socket, queue);
    bool brackets = strchr(target.host, ':');
    const char *address = socket->family == AF_UNIX
                              ? arena_printf(arena, "unix:%s", inner ? inner : socket->path)
                              : arena_printf(arena, "inet:%s%s%s:%u", brackets ? "[" : "",
                                             target.host, brackets ? "]" : "", target.port);
    return address ? address : "";
}

struct strings mta_sendmail_lines(struct arena *arena, const struct endpoint *socket)
{
    const struct endpoint target = destination(socket);
    char address[ENDPOINT_TEXT_SIZE];
    const char *const texts[] = {
        arena_printf(arena, "INPUT_MAIL_FILTER(`relayflow', `S=%s, F=T')dnl",
                     endpoint_format(&target, address)),
        "define(`confMUST_QUOTE_CHARS', `')dnl",
        "define(`confDONT_EXPAND_CNAMES', `True')dnl",
        "define(`confMAX_MIME_HEADER_LENGTH', `0/0')dnl",
        "MODIFY_MAILER_FLAGS(`SMTP', `+8')dnl",
        "MODIFY_MAILER_FLAGS(`ESMTP', `+8')dnl",
        "define(`SMTP_MAILER_LL', `2040')dnl",
    };
    return mta_lines_of(arena, texts, ARRAY_LEN(texts));
}
