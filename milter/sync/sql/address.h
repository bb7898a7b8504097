/* Where a database is, and how to log in: from a URL, or from one of Postfix's map files. */
#ifndef SYNC_SQL_ADDRESS_H
#define SYNC_SQL_ADDRESS_H

#include "util/error.h"
#include "util/strings.h"

enum sql_kind {
    SQL_SQLITE,
    SQL_POSTGRESQL,
    SQL_MYSQL
};

/* What is not given is NULL, and left to the client library. */
struct sql_address {
    enum sql_kind kind;
    struct strings hosts; /* tried in turn: HOST[:PORT], /SOCKET, or a URL for libpq; "" is local */
    const char *name;     /* of the database; for SQLite, its path */
    const char *user;
    const char *password;

    /* For MySQL, as in mysql_table(5). */
    const char *option_file, *option_group;
    const char *tls_cert_file, *tls_key_file, *tls_ca_file, *tls_ca_path, *tls_verify_cert;
};

/* Reads the settings sync.database and sync.password_file, which may be NULL. Relative paths start
 * at `directory`. */
bool sql_address_read(struct arena *arena, const char *database, const char *password_file,
                      const char *directory, struct sql_address *address, struct error *error);

/* By the name that Postfix, OpenDKIM or a URL gives it. */
bool sql_kind_of(struct span scheme, enum sql_kind *kind);

/* Splits HOST[:PORT] or [ADDRESS][:PORT]. The port is 0 if there is none. */
bool sql_split_host(struct span text, struct span *host, unsigned *port);

#endif
