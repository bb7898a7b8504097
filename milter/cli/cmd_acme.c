/* relayflow acme: both ends of the client-mx-http-01 and server-mx-http-01 challenges. */
#include "cli/context.h"
#include "cli/network_options.h"
#include "cli/output.h"
#include "pki/acme.h"
#include "pki/acme_responder.h"
#include "pki/acme_validate.h"
#include "util/file.h"
#include "util/user.h"

#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <unistd.h>

static bool check_key_authorization(const struct cli *cli, const char *text)
{
    return acme_token_of(span_of(text)).len ||
           cli_misuse(cli, "%s is not a key authorisation: TOKEN.THUMBPRINT, both in base64url",
                      text);
}

static bool parse_listen(const char *text, struct endpoint *endpoint)
{
    struct error error;
    struct ip literal;
    return strpbrk(text, ":@") && endpoint_parse(text, NULL, endpoint, &error) &&
           ip_parse(span_of(endpoint->host), &literal);
}

/* Without --listen: port 80 of every address, or of every IPv4 address where there is no IPv6. */
static int open_listener(struct cli *cli, struct endpoint *endpoint, int *listener)
{
    const char *named = cli_value(cli, "listen");
    struct error error;
    if (!parse_listen(named ? named : "[::]:80", endpoint))
        return cli_fail(cli, EX_USAGE, "--listen %s is not like 0.0.0.0:80 or [::1]:8080", named);
    *listener = endpoint_listen(endpoint, NULL, &error);
    if (*listener < 0 && !named && errno == EAFNOSUPPORT && parse_listen("0.0.0.0:80", endpoint))
        *listener = endpoint_listen(endpoint, NULL, &error);
    return *listener < 0 ? cli_fail(cli, EX_UNAVAILABLE, "%s", error.text) : EX_OK;
}

static int announce(const struct cli *cli, const struct endpoint *endpoint)
{
    int code = EX_OK;
    if (cli->json)
        code = cli_print_json(
            cli, json_pack("{s:s, s:i}", "address", endpoint->host, "port", endpoint->port), EX_OK);
    else
        printf("listening on %s port %u\n", endpoint->host, endpoint->port);
    fflush(stdout);
    return code;
}

static int serve(struct cli *cli, const struct acme_answers *answers, int64_t lifetime_ms)
{
    const char *user_text = cli_value(cli, "user");
    struct endpoint endpoint = {0};
    struct error error;
    struct user user;
    sigset_t stops;
    int listener = -1;
    if (user_text && !user_find(user_text, &user, &error))
        return cli_fail(cli, EX_NOUSER, "%s", error.text);
    sigemptyset(&stops);
    sigaddset(&stops, SIGINT);
    sigaddset(&stops, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &stops, NULL);
    int code = open_listener(cli, &endpoint, &listener);
    if (code != EX_OK)
        return code;
    if (user_text && !user_become(&user, &error)) {
        close(listener);
        return cli_fail(cli, EX_NOPERM, "%s", error.text);
    }
    log_open("relayflow", LOG_TO_STDERR);
    struct acme_responder *responder = acme_responder_start(listener, answers, &error);
    if (!responder)
        return cli_fail(cli, EX_OSERR, "%s", error.text);
    code = announce(cli, &endpoint);
    struct timespec lifetime = {lifetime_ms / 1000, lifetime_ms % 1000 * 1000000};
    while (sigtimedwait(&stops, NULL, lifetime_ms ? &lifetime : NULL) < 0 && errno == EINTR)
        continue;
    acme_responder_stop(responder);
    return code;
}

static int run_respond(struct cli *cli)
{
    struct acme_answers answers = {.fixed = cli->args, .directory = -1};
    const char *directory = cli_value(cli, "directory");
    int64_t lifetime_ms = 0;
    struct error error;
    if (!directory && !cli->args.count)
        return cli_fail(cli, EX_USAGE, "acme respond needs a key authorisation, or --directory");
    if (!cli_duration(cli, "for", &lifetime_ms))
        return EX_USAGE;
    for (size_t i = 0; i < cli->args.count; i++)
        if (!check_key_authorization(cli, cli->args.items[i]))
            return EX_USAGE;
    if (directory)
        answers.directory = open(directory, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (directory && answers.directory < 0) {
        file_explain(&error, "open the directory", directory, errno);
        return cli_fail(cli, EX_NOINPUT, "%s", error.text);
    }
    int code = serve(cli, &answers, lifetime_ms);
    if (directory)
        close(answers.directory);
    return code;
}

static bool read_reach(struct cli *cli, struct acme_reach *reach)
{
    const struct strings *named = cli_values(cli, "allow");
    struct ip_network *allowed = arena_array(&cli->arena, named->count, sizeof *allowed);
    struct error error;
    *reach = (struct acme_reach){80, 443, allowed, allowed ? named->count : 0};
    for (size_t i = 0; i < reach->allowed_count; i++)
        if (!ip_network_parse(span_of(named->items[i]), &allowed[i], &error))
            return cli_misuse(cli, "--allow: %s", error.text);
    return cli_port(cli, "port", &reach->http_port) &&
           cli_port(cli, "https-port", &reach->https_port);
}

static const char *status_name(enum verdict verdict)
{
    return verdict == VERDICT_PASS ? "valid" : verdict == VERDICT_FAIL ? "invalid" : "undecided";
}

static json_t *result_json(const struct cli *cli, const char *domain,
                           const struct acme_result *result)
{
    json_t *steps = json_array();
    for (size_t i = 0; i < result->step_count; i++) {
        const struct acme_step *step = &result->steps[i];
        char text[IP_TEXT_SIZE];
        const char *address = step->address.version ? ip_format(&step->address, text) : NULL;
        json_array_append_new(steps,
                              json_pack("{s:o, s:s?, s:o}", "url", json_text(step->url), "address",
                                        address, "outcome", json_text(step->outcome)));
    }
    return json_pack("{s:s, s:s, s:s, s:s?, s:o, s:o}", "domain", domain, "challenge",
                     cli_value(cli, "challenge"), "status", status_name(result->verdict), "host",
                     result->host, "reason", json_text(result->reason), "steps", steps);
}

static void print_result(struct cli *cli, const char *domain, const struct acme_result *result)
{
    for (size_t i = 0; i < result->step_count; i++) {
        const struct acme_step *step = &result->steps[i];
        char text[IP_TEXT_SIZE];
        printf("%s\n  %s%s%s\n", cli_printable(cli, step->url), ip_format(&step->address, text),
               step->address.version ? ": " : "", cli_printable(cli, step->outcome));
    }
    printf("%s: %s: %s%s\n", domain, status_name(result->verdict),
           result->host ? "answered by " : "",
           cli_printable(cli, result->host ? result->host : result->reason));
}

static int run_validate(struct cli *cli)
{
    struct acme_challenge challenge = {.domain = cli_domain_argument(cli),
                                       .key_authorization = cli->args.items[1],
                                       .timeout_ms = 60 * 1000};
    struct span type = span_of(cli_value(cli, "challenge"));
    bool client = span_is(type, "client-mx-http-01");
    if (!challenge.domain || !check_key_authorization(cli, challenge.key_authorization) ||
        !read_reach(cli, &challenge.reach) || !cli_duration(cli, "timeout", &challenge.timeout_ms))
        return EX_USAGE;
    if (!client && !span_is(type, "server-mx-http-01"))
        return cli_fail(cli, EX_USAGE,
                        "--challenge must be client-mx-http-01 or server-mx-http-01");
    const struct config *config = cli_config_or_defaults(cli, CONFIG_SETTINGS);
    struct dns_resolver *resolver = config ? cli_resolver(cli) : NULL;
    if (!resolver)
        return EX_CONFIG;
    challenge.record_type = client ? (uint16_t)config->mtls.client_mx_type : DNS_MX;

    struct acme_result result = acme_validate(&cli->arena, resolver, &challenge);
    if (cli->arena.failed)
        return cli_fail(cli, EX_OSERR, "out of memory");
    int code = result.verdict == VERDICT_PASS   ? EXIT_YES
               : result.verdict == VERDICT_FAIL ? EXIT_NO
                                                : EX_TEMPFAIL;
    if (cli->json)
        return cli_print_json(cli, result_json(cli, challenge.domain, &result), code);
    print_result(cli, challenge.domain, &result);
    return code;
}

static const struct cli_option respond_options[] = {
    {"directory", "DIR", "also serve DIR/TOKEN, as ACME clients write it"},
    {"listen", "ADDRESS:PORT", "default: port 80 of every address"},
    {"user", "NAME", "become this user once the port is open"},
    {"for", "DURATION", "stop after this long"},
    {0},
};

static const struct command respond = {
    .name = "respond",
    .summary = "serve key authorisations over HTTP",
    .arguments = "[KEY-AUTHORIZATION...]",
    .max_args = CLI_ANY,
    .description = "Answers GET /.well-known/acme-challenge/TOKEN (RFC 8555 section 8.3) until\n"
                   "SIGTERM or SIGINT, and logs each request on standard error. Run it on a\n"
                   "Client MX or MX host. It answers http-01 too.",
    .example =
        "relayflow acme respond --directory /var/lib/dehydrated/acme-challenges --user nobody\n"
        "relayflow acme respond --listen 127.0.0.1:8080 --for 5m TOKEN.THUMBPRINT",
    .options = respond_options,
    .run = run_respond,
};

static const struct cli_option validate_options[] = {
    {"challenge", "TYPE", "client-mx-http-01 or server-mx-http-01 (required)"},
    {"allow", "NETWORK", "allow private addresses in this network; may be repeated"},
    {"timeout", "DURATION", "for all hosts together (default: 60s)"},
    {"port", "PORT", "use this in place of port 80"},
    {"https-port", "PORT", "use this in place of port 443, after a redirect"},
    CLI_DNS_OPTIONS,
    {0},
};

static const struct command validate = {
    .name = "validate",
    .summary = "check a challenge as a CA would",
    .arguments = "DOMAIN KEY-AUTHORIZATION",
    .min_args = 2,
    .max_args = 2,
    .description =
        "Asks the domain's Client MX or MX hosts, best first, for the key authorisation\n"
        "TOKEN.THUMBPRINT. Addresses that are not public are refused unless allowed.\n"
        "Exits 0 if a host gave it, 1 if none did, and 75 for DNS trouble.",
    .example = "relayflow acme validate --challenge client-mx-http-01 example.org TOKEN.THUMBPRINT",
    .options = validate_options,
    .run = run_validate,
};

const struct command command_acme = {
    .name = "acme",
    .summary = "answer and validate ACME challenges at mail hosts",
    .description = "The client-mx-http-01 and server-mx-http-01 challenges, by which a mail host\n"
                   "proves that a domain delegates to it. They are a draft: no CA offers them yet.",
    .example = "relayflow acme respond TOKEN.THUMBPRINT\n"
               "relayflow acme validate --challenge server-mx-http-01 example.org TOKEN.THUMBPRINT",
    .subcommands = (const struct command *const[]){&respond, &validate, NULL},
};
