#include "cli/opendkim/keys.h"
#include "cli/opendkim/translate.h"
#include "cli/output.h"
#include "mail/domain.h"
#include "sig/key.h"
#include "util/file.h"
#include "util/user.h"

#include <errno.h>
#include <openssl/crypto.h>
#include <openssl/rand.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    NEW_KEY_BITS = 2048
};

static const struct {
    const char *key, *title;
} note_kinds[NOTE_KIND_COUNT] = {
    [NOTE_NOT_CARRIED] = {"not_carried_over", "Not carried over"},
    [NOTE_LOST_KEY] = {"lost_keys", "Who no longer gets which key"},
    [NOTE_DIFFERENCE] = {"differences", "What else changes"},
    [NOTE_TO_DO] = {"to_do", "Before you switch"},
    [NOTE_TO_TIGHTEN] = {"to_tighten", "To tighten this afterwards"},
};

/* A file beside the configuration, for the service user's eyes. One that exists is kept. */
static bool write_private(struct import *import, const char *output, const char *name,
                          struct span content, struct error *error)
{
    const char *path =
        arena_printf(import->arena, "%.*s/%s", SPAN_ARG(file_directory(output)), name);
    struct user user;
    struct error ignored;
    if (!path)
        return error_set(error, "out of memory");
    if (access(path, F_OK) == 0) {
        import_note(import, NOTE_TO_DO, "%s was there already, and is used as it is", path);
        return true;
    }
    if (!file_create(path, 0600, content, error))
        return false;
    if (import->user &&
        (!user_find(import->user, &user, &ignored) || lchown(path, user.uid, user.gid) != 0))
        import_note(import, NOTE_TO_DO, "give %s to the user %s", path, import->user);
    return true;
}

static bool write_secret(struct import *import, const char *output, struct error *error)
{
    unsigned char bytes[SECRET_MIN_BYTES];
    struct buf hex = {0};
    if (RAND_priv_bytes(bytes, sizeof bytes) != 1)
        return error_set(error, "OpenSSL has no random bytes for the secret");
    buf_add_hex(&hex, bytes, sizeof bytes);
    buf_addc(&hex, '\n');
    bool ok = hex.failed ? error_set(error, "out of memory")
                         : write_private(import, output, IMPORT_SECRET_FILE, buf_span(&hex), error);
    OPENSSL_cleanse(bytes, sizeof bytes);
    buf_wipe(&hex);
    return ok;
}

static bool write_new_key(struct import *import, const char *output, const char *name,
                          struct error *error)
{
    struct buf pem = {0};
    struct key *key = key_generate(KEY_RSA, NEW_KEY_BITS, error);
    if (!key)
        return false;
    key_write_pem(&pem, key);
    key_free(key);
    bool ok = pem.failed ? error_set(error, "out of memory")
                         : write_private(import, output, name, buf_span(&pem), error);
    buf_wipe(&pem);
    return ok;
}

static bool write_files(struct import *import, const char *output, const char *text,
                        struct error *error)
{
    const char *directory = arena_copy(import->arena, file_directory(output));
    if (access(output, F_OK) == 0)
        return error_set(error, "%s exists; move it away, or choose another --output", output);
    if (directory && mkdir(directory, 0755) != 0 && errno != EEXIST)
        return file_explain(error, "create", directory, errno);
    for (size_t i = 0; i < import->key_count; i++) {
        const struct imported_key *key = &import->keys[i];
        if (key->pem && !write_private(import, output, key->file, span_of(key->pem), error))
            return false;
        if (key->is_new && !write_new_key(import, output, key->file, error))
            return false;
    }
    if (!write_secret(import, output, error) || !file_create(output, 0644, span_of(text), error))
        return false;
    import_note(import, NOTE_TO_DO, "run relayflow -c %s check", output);
    return true;
}

static void note_missing_files(struct import *import)
{
    for (size_t i = 0; i < import->key_count; i++) {
        const struct imported_key *key = &import->keys[i];
        if (key->pem)
            import_note(import, NOTE_TO_DO, "%s stands in KeyTable itself; --output writes it out",
                        key->file);
        if (key->is_new)
            import_note(import, NOTE_TO_DO,
                        "make that key beside the configuration, as --output would: relayflow "
                        "keygen %s --selector %s --out %s",
                        key->domain, key->selector, key->file);
    }
    import_note(import, NOTE_TO_DO,
                "make the secret beside the configuration, as --output would: (umask 077; openssl "
                "rand -hex %d > " IMPORT_SECRET_FILE ")",
                SECRET_MIN_BYTES);
}

static void print_notes(struct cli *cli, FILE *out, const struct import *import)
{
    for (size_t kind = 0; kind < NOTE_KIND_COUNT; kind++) {
        if (import->notes[kind].count)
            fprintf(out, "\n%s:\n", note_kinds[kind].title);
        for (size_t i = 0; i < import->notes[kind].count; i++)
            fprintf(out, "  - %s\n", cli_printable(cli, import->notes[kind].items[i]));
    }
}

static int print_result(struct cli *cli, const struct import *import, const char *text)
{
    const char *output = cli_value(cli, "output");
    if (cli->json) {
        json_t *result =
            json_pack("{so so}", "configuration", json_text(text), "written", json_text(output));
        for (size_t kind = 0; kind < NOTE_KIND_COUNT; kind++)
            json_object_set_new(result, note_kinds[kind].key, json_texts(&import->notes[kind]));
        return cli_print_json(cli, result, EX_OK);
    }
    if (output)
        printf("Wrote %s.\n", cli_printable(cli, output));
    else
        fputs(text, stdout);
    fflush(stdout);
    print_notes(cli, output ? stdout : stderr, import);
    return EX_OK;
}

static int run(struct cli *cli)
{
    struct import import = {.arena = &cli->arena, .strict = cli_flag(cli, "strict")};
    const char *path = cli->args.count ? cli->args.items[0] : "/etc/opendkim.conf";
    const char *domain = cli_value(cli, "domain");
    const char *output = cli_value(cli, "output");
    struct error error;
    if (domain && !(import.domain = domain_normalize(&cli->arena, span_of(domain), &error)))
        return cli_fail(cli, EX_USAGE, "--domain: %s", error.text);
    if (!import_read(&import, path, &error))
        return cli_fail(cli,
                        strcmp(path, "-") == 0 || access(path, R_OK) == 0 ? EX_DATAERR : EX_NOINPUT,
                        "%s", error.text);
    import_keys(&import);
    if (!import.domain) {
        int code = cli_fail(cli, EX_DATAERR,
                            "found no signing key with a domain of its own in %s; "
                            "name the relay's domain with --domain",
                            path);
        print_notes(cli, stderr, &import);
        return code;
    }

    struct buf configuration = {0};
    import_translate(&import, &configuration);
    const char *text = arena_take(&cli->arena, &configuration);
    if (!output)
        note_missing_files(&import);
    if (cli->arena.failed)
        return cli_fail(cli, EX_OSERR, "out of memory");
    if (output && !write_files(&import, output, text, &error))
        return cli_fail(cli, EX_CANTCREAT, "%s", error.text);
    return print_result(cli, &import, text);
}

static const struct cli_option options[] = {
    {"domain", "DOMAIN", "the relay's own domain (default: that of the most widely used key)"},
    {"output", "FILE", "write this new file, and a secret beside it"},
    {"strict", NULL, "give a login only the keys of its own domain"},
    {0},
};

const struct command command_import_opendkim = {
    .name = "import-opendkim",
    .summary = "turn an OpenDKIM configuration into ours",
    .arguments = "[OPENDKIM.CONF]",
    .max_args = 1,
    .description =
        "Prints a configuration that signs with the same d= and s= as OpenDKIM, and has the same\n"
        "internal hosts, socket and signed fields. Then it lists what it could not carry over, "
        "and\n"
        "how to stop one login from signing for another's domain, which OpenDKIM allows.\n"
        "OpenDKIM's files are left as they are, and the keys are used where they lie.",
    .example = "relayflow import-opendkim /etc/opendkim.conf\n"
               "relayflow import-opendkim --domain relay.example "
               "--output /etc/relayflow/relayflow.conf",
    .options = options,
    .run = run,
};
