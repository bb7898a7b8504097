#include "sync/sql/driver.h"

#include <errmsg.h>
#include <mysql.h>
#include <mysqld_error.h>
#include <stdio.h>

/* The client's own errors are about reaching the server. */
static int fail(MYSQL *server, struct error *error)
{
    unsigned number = mysql_errno(server);
    bool temporary = (number >= CR_MIN_ERROR && number <= CR_MAX_ERROR) ||
                     span_starts(span_of(mysql_sqlstate(server)), "08") ||
                     number == ER_CON_COUNT_ERROR || number == ER_TOO_MANY_USER_CONNECTIONS ||
                     number == ER_LOCK_WAIT_TIMEOUT || number == ER_LOCK_DEADLOCK ||
                     number == ER_QUERY_INTERRUPTED || number == ER_CONNECTION_KILLED;
    return sql_fail(error, temporary, mysql_error(server));
}

static void set_options(MYSQL *server, const struct sql_address *address)
{
    const struct {
        enum mysql_option option;
        const char *value;
    } texts[] = {{MYSQL_SET_CHARSET_NAME, "utf8mb4"},
                 /* GROUP_CONCAT would cut a list short in silence. */
                 {MYSQL_INIT_COMMAND, "SET SESSION group_concat_max_len = 1000000000"},
                 {MYSQL_READ_DEFAULT_FILE, address->option_file},
                 {MYSQL_READ_DEFAULT_GROUP, address->option_group},
                 {MYSQL_OPT_SSL_CERT, address->tls_cert_file},
                 {MYSQL_OPT_SSL_KEY, address->tls_key_file},
                 {MYSQL_OPT_SSL_CA, address->tls_ca_file},
                 {MYSQL_OPT_SSL_CAPATH, address->tls_ca_path}};
    const unsigned connect = SQL_CONNECT_SECONDS;
    const unsigned silence = SQL_SILENCE_SECONDS;
    const unsigned off = 0;
    const my_bool on = 1;
    for (size_t i = 0; i < ARRAY_LEN(texts); i++)
        if (texts[i].value)
            mysql_options(server, texts[i].option, texts[i].value);
    mysql_options(server, MYSQL_OPT_CONNECT_TIMEOUT, &connect);
    mysql_options(server, MYSQL_OPT_READ_TIMEOUT, &silence);
    mysql_options(server, MYSQL_OPT_WRITE_TIMEOUT, &silence);
    /* We are root, and a server could ask for any file. */
    mysql_options(server, MYSQL_OPT_LOCAL_INFILE, &off);
    if (span_is_nocase(span_of(address->tls_verify_cert), "yes"))
        mysql_options(server, MYSQL_OPT_SSL_VERIFY_SERVER_CERT, &on);
}

static int open_server(const struct sql_address *address, const char *place, void **connection,
                       struct error *error)
{
    const char *socket = place[0] == '/' ? place : NULL;
    struct span name = {0};
    unsigned port = 0;
    char host[256];
    if (!socket && !sql_split_host(span_of(place), &name, &port))
        return sql_fail(error, false, "a host is not HOST, HOST:PORT or unix:SOCKET");
    snprintf(host, sizeof host, "%.*s", SPAN_ARG(name));
    MYSQL *server = mysql_init(NULL);
    *connection = server;
    if (!server)
        return sql_fail(error, true, "out of memory");
    set_options(server, address);
    return mysql_real_connect(server, host[0] ? host : NULL, address->user, address->password,
                              address->name, port, socket, 0)
               ? EX_OK
               : fail(server, error);
}

static int query(void *server, const char *text, struct sql_result *result, struct error *error)
{
    if (mysql_query(server, text) != 0)
        return fail(server, error);
    MYSQL_RES *answer = mysql_store_result(server);
    if (!answer)
        return mysql_field_count(server) ? fail(server, error) : EX_OK;
    unsigned columns = mysql_num_fields(answer);
    for (unsigned i = 0; i < columns; i++)
        sql_add_column(result, mysql_fetch_field_direct(answer, i)->name);
    for (MYSQL_ROW row; (row = mysql_fetch_row(answer));) {
        const unsigned long *lengths = mysql_fetch_lengths(answer);
        for (unsigned i = 0; i < columns; i++)
            sql_add_cell(result, row[i], lengths[i]);
    }
    mysql_free_result(answer);
    return EX_OK;
}

static void close_server(void *server)
{
    mysql_close(server);
}

const struct sql_driver sql_mysql = {
    "MySQL",
    {"SET TRANSACTION ISOLATION LEVEL REPEATABLE READ", "START TRANSACTION READ ONLY"},
    open_server,
    query,
    close_server};
