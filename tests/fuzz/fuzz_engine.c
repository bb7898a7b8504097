/* Any message, by any way in, gets a verdict without an internal failure. Mail with a login always
 * carries its identifier, no flow gets another's key, and no forged result stays. */
#include "engine/message.h"
#include "util/file.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const char settings[] =
    "domain = \"relay.example\"; secret_file = \"secret\"; feedback_id = \"RELAY\";\n"
    "keys = ( { domain = \"relay.example\"; selector = \"s\"; file = \"key\"; },\n"
    "         { domain = \"a.example\"; selector = \"s\"; file = \"key\"; },\n"
    "         { domain = \"b.example\"; selector = \"s\"; file = \"key\"; } );\n"
    "customers = ( { domain = \"a.example\"; forwards = \"@a.example\"; lists = \"l.a.example\"; "
    "},\n"
    "              { domain = \"b.example\"; trust = [ \"dkim\", \"spf\" ]; } );\n"
    "list_services = \"lists\"; mtls = { enabled = true; dmarc = true; };\n";

static const char zone[] = "a.example. TXT \"v=spf1 +all\"\n"
                           "_dmarc.a.example. TXT \"v=DMARC1; p=reject\"\n";

static void require(bool condition)
{
    if (!condition)
        abort();
}

static struct engine *make_engine(void)
{
    char directory[] = "/tmp/fuzz-engine-XXXXXX";
    char paths[4][64];
    struct error error;
    struct problems problems = {0};
    struct buf pem = {0};
    struct key *key = key_generate(KEY_RSA, 1024, &error);
    require(key && mkdtemp(directory));
    key_write_pem(&pem, key);
    const char *const files[][2] = {
        {"conf", settings},
        {"zone", zone},
        {"key", buf_str(&pem)},
        {"secret", "000102030405060708090a0b0c0d0e0f101112131415161718191a1b1c1d1e1f"}};
    for (size_t i = 0; i < ARRAY_LEN(files); i++) {
        snprintf(paths[i], sizeof paths[i], "%s/%s", directory, files[i][0]);
        require(file_create(paths[i], 0600, span_of(files[i][1]), &error));
    }
    struct config *config = config_load(paths[0], CONFIG_ALL, &problems);
    struct dns_resolver *resolver = dns_resolver_from_zone(paths[1], &error);
    require(!problems.errors && resolver);
    struct engine *engine = engine_new(config, resolver, NULL, &error);
    for (size_t i = 0; i < ARRAY_LEN(files); i++)
        unlink(paths[i]);
    rmdir(directory);
    dns_resolver_release(resolver);
    config_release(config);
    problems_free(&problems);
    buf_wipe(&pem);
    key_free(key);
    return engine;
}

static void check_forgeries(const struct headers *headers, const struct outcome *outcome,
                            struct arena *arena)
{
    size_t next = outcome->removal_count;
    for (size_t i = 0; i < headers->count; i++) {
        struct authres results = {0};
        if (next && outcome->removals[next - 1].position == i)
            next--;
        else if (header_is(&headers->fields[i], AUTHRES_FIELD) &&
                 authres_parse(arena, headers->fields[i].value, &results, NULL))
            require(!span_is_nocase(span_of(results.authserv_id), "relay.example"));
    }
}

static void check_accepted(const struct envelope *envelope, const struct outcome *outcome)
{
    if (envelope->login)
        require(outcome->identifier && (outcome->signer_count || outcome->sealer));
    for (size_t i = 0; i < outcome->signer_count; i++)
        require(strcmp(outcome->signers[i]->domain, "b.example") != 0);
    for (size_t i = 0; i < outcome->added.count; i++) {
        struct span raw = outcome->added.fields[i].raw;
        require(strlen(raw.p) == raw.len);
        for (const char *end = raw.p; (end = strchr(end, '\n')); end++)
            require(end[-1] == '\r' && ascii_is_wsp(end[1]));
    }
}

/* The first byte chooses the way in. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static struct engine *engine;
    if (!engine)
        engine = make_engine();
    if (!size)
        return 0;
    bool internal = data[0] & 2;
    struct envelope envelope = {.login = data[0] & 1 ? "alice@a.example" : NULL,
                                .service = internal && (data[0] & 4) ? "lists" : NULL,
                                .sendmail = data[0] & 8,
                                .sender = data[0] & 16 ? "<>" : "<x@a.example>",
                                .helo = "mx.example",
                                .now = 1800000000};
    ip_parse(span_of(internal ? "::1" : "192.0.2.1"), &envelope.client);

    struct arena arena = {0};
    struct headers headers = {0};
    struct span body = {0};
    struct buf line = {0};
    headers_parse(&headers, &arena, (struct span){(const char *)data + 1, size - 1}, &body);
    struct message *message = message_start(engine, &envelope);
    message_recipient(message, data[0] & 32 ? "<bob@a.example>" : "<bob@c.example>", NULL);
    for (size_t i = 0; i < headers.count; i++)
        message_header(message, headers.fields[i].name, headers.fields[i].value);
    message_body(message, body);
    const struct outcome *outcome = message_finish(message);
    outcome_describe(outcome, "ABC", &line);

    require(!outcome->internal_failure && outcome->reason && !strchr(buf_str(&line), '\n'));
    if (outcome->action != ACTION_REJECT && outcome->action != ACTION_DEFER) {
        check_accepted(&envelope, outcome);
        if (envelope.login || !internal)
            check_forgeries(&headers, outcome, &arena);
    }
    buf_free(&line);
    message_free(message);
    arena_free(&arena);
    return 0;
}
