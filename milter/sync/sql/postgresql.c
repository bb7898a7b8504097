#include "sync/sql/driver.h"

#include <libpq-fe.h>
#include <poll.h>
#include <stdio.h>

static void ignore_notice(void *data, const char *message)
{
    (void)data;
    (void)message;
}

/* libpq gives no SQLSTATE for a failed login. A server that takes connections has refused ours for
 * good, unless it is full. */
static bool may_pass(const char *const *names, const char *const *values, const char *message)
{
    PGPing ping = PQpingParams(names, values, 1);
    return ping == PQPING_REJECT || ping == PQPING_NO_RESPONSE || strstr(message, "too many") ||
           strstr(message, "connection slots");
}

static int open_server(const struct sql_address *address, const char *place, void **connection,
                       struct error *error)
{
    bool is_url = strstr(place, "://");
    struct span name = span_of(is_url ? "" : place);
    unsigned number = 0;
    char host[256];
    char port[16] = "";
    char timeout[16];
    if (!is_url && place[0] != '/' && !sql_split_host(span_of(place), &name, &number))
        return sql_fail(error, false, "a host is not HOST, HOST:PORT or unix:DIRECTORY");
    snprintf(host, sizeof host, "%.*s", SPAN_ARG(name));
    snprintf(timeout, sizeof timeout, "%d", SQL_CONNECT_SECONDS);
    if (number)
        snprintf(port, sizeof port, "%u", number);

    /* A URL overrides what stands before it. Empty values are left out. */
    const char *const names[] = {
        "connect_timeout", "application_name", "user", "password", "host", "port",
        "dbname",          "client_encoding",  NULL};
    const char *const values[] = {timeout,
                                  "relayflow",
                                  address->user,
                                  address->password,
                                  host,
                                  port,
                                  is_url ? place : address->name,
                                  "UTF8",
                                  NULL};
    PGconn *server = PQconnectdbParams(names, values, 1);
    *connection = server;
    if (PQstatus(server) != CONNECTION_OK)
        return sql_fail(error, may_pass(names, values, PQerrorMessage(server)),
                        PQerrorMessage(server));
    PQsetNoticeProcessor(server, ignore_notice, NULL);
    return EX_OK;
}

/* By the SQLSTATE's class: connection, rollback, resources, locks, intervention, system. */
static bool is_temporary(const PGresult *answer)
{
    static const char *const classes[] = {"08", "40", "53", "55", "57", "58"};
    const char *state = PQresultErrorField(answer, PG_DIAG_SQLSTATE);
    for (size_t i = 0; state && i < ARRAY_LEN(classes); i++)
        if (span_starts(span_of(state), classes[i]))
            return true;
    return !state;
}

static int copy_answer(const PGresult *answer, struct sql_result *result, struct error *error)
{
    ExecStatusType status = PQresultStatus(answer);
    if (status != PGRES_TUPLES_OK && status != PGRES_COMMAND_OK)
        return sql_fail(error, is_temporary(answer), PQresultErrorMessage(answer));
    for (int i = 0; i < PQnfields(answer); i++)
        sql_add_column(result, PQfname(answer, i));
    for (int row = 0; row < PQntuples(answer); row++)
        for (int i = 0; i < PQnfields(answer); i++)
            sql_add_cell(result, PQgetvalue(answer, row, i), (size_t)PQgetlength(answer, row, i));
    return EX_OK;
}

/* PQexec would wait for ever on a server that hangs. */
static int await(PGconn *server, struct error *error)
{
    while (PQisBusy(server)) {
        struct pollfd input = {.fd = PQsocket(server), .events = POLLIN};
        if (poll(&input, 1, SQL_SILENCE_SECONDS * 1000) == 0)
            return sql_fail(error, true, "the server does not answer");
        if (!PQconsumeInput(server))
            return sql_fail(error, true, PQerrorMessage(server));
    }
    return EX_OK;
}

static int query(void *server, const char *text, struct sql_result *result, struct error *error)
{
    if (!PQsendQueryParams(server, text, 0, NULL, NULL, NULL, NULL, 0))
        return sql_fail(error, true, PQerrorMessage(server));
    int code = EX_OK;
    PGresult *answer;
    while (code == EX_OK && (code = await(server, error)) == EX_OK &&
           (answer = PQgetResult(server))) {
        code = copy_answer(answer, result, error);
        PQclear(answer);
    }
    return code;
}

static void close_server(void *server)
{
    PQfinish(server);
}

const struct sql_driver sql_postgresql = {"PostgreSQL",
                                          {"BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"},
                                          open_server,
                                          query,
                                          close_server};
