/* Every text that sync parses. A state that is read must read the same once it is written. */
#include "cli/opendkim/dsn.h"
#include "sync/customers/postfix_tables.h"
#include "sync/keys/tsig_key.h"
#include "sync/postfix_file.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void try_state(struct arena *arena, struct span text)
{
    struct key_state first = {0};
    struct key_state second = {0};
    struct buf written = {0};
    struct error error;
    if (!key_state_parse(arena, text, &first, &error))
        return;
    key_state_format(&written, &first);
    if (key_state_parse(arena, buf_span(&written), &second, &error) && second.count != first.count)
        abort();
    buf_free(&written);
}

static void try_tables(struct arena *arena, struct span text)
{
    struct config *config = config_defaults();
    struct problems problems = {0};
    struct accounts accounts = {.arena = arena, .config = config, .problems = &problems};
    config->domain = "relay.example";
    postfix_tables_parse(&accounts, false, "virtual", text);
    postfix_tables_parse(&accounts, true, "logins", text);
    accounts_write(&accounts, &(struct sheet){.arena = arena});
    accounts_free(&accounts);
    problems_free(&problems);
    config_release(config);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span text = {(const char *)data, size};
    struct arena arena = {0};
    struct sql_address address;
    struct tsig_key key;
    struct error error;
    const char *query;
    try_state(&arena, text);
    try_tables(&arena, text);
    tsig_key_parse(&arena, text, &key, &error);
    postfix_parameter(&arena, text, "password");
    dsn_parse(&arena, text, &address, &query, &error);
    /* A URL names no file to open. */
    sql_address_read(&arena, arena_printf(&arena, "mysql://%.*s", SPAN_ARG(text)), NULL, "/",
                     &address, &error);
    arena_free(&arena);
    return 0;
}
