#include "config/key_directory.h"

#include "mail/domain.h"
#include "util/file.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

/* What a domain's directory holds besides the operator's keys. */
struct folder {
    const char *domain;
    bool has_state, has_sync_keys;
};

typedef void visitor(struct reader *reader, const char *path, const char *name,
                     struct folder *folder);

static int is_visible(const struct dirent *entry)
{
    return entry->d_name[0] != '.' && strcmp(entry->d_name, "lost+found") != 0;
}

/* In sorted order, so that every relay of a fleet signs in the same order. */
static void visit(struct reader *reader, const char *path, visitor *each, struct folder *folder)
{
    struct dirent **entries;
    struct error error;
    int count = scandir(path, &entries, is_visible, alphasort);
    if (count < 0) {
        file_explain(&error, "list", path, errno);
        problems_error(reader->problems, "key_directory: %s", error.text);
        return;
    }
    for (int i = 0; i < count; i++) {
        const char *inner = arena_printf(&reader->config->arena, "%s/%s", path, entries[i]->d_name);
        if (inner)
            each(reader, inner, entries[i]->d_name, folder);
        free(entries[i]);
    }
    free(entries);
}

/* The name without its extension; empty if it is not a key file's. */
static struct span key_stem(const char *name)
{
    const char *dot = strrchr(name, '.');
    struct span extension = span_of(dot);
    bool known =
        span_is(extension, ".pem") || span_is(extension, ".private") || span_is(extension, ".key");
    return (struct span){name, known ? (size_t)(dot - name) : 0};
}

static bool is_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
}

static void read_key(struct reader *reader, const char *path, const char *name,
                     struct folder *folder)
{
    struct config *config = reader->config;
    const char *domain = folder->domain;
    folder->has_state |= strcmp(name, KEY_STATE_NAME) == 0;
    folder->has_sync_keys |= span_starts(span_of(name), KEY_STATE_PREFIX) &&
                             span_is(span_of(strrchr(name, '.')), KEY_STATE_SUFFIX);
    if (!key_stem(name).len)
        return;
    const char *selector = domain_normalize(&config->arena, key_stem(name), NULL);
    if (!selector) {
        problems_error(reader->problems, "%s: the name is not a selector; rename the file", path);
        return;
    }
    const struct keyring_entry *listed = keyring_find(&config->keys, domain, selector);
    if (listed && is_same_file(listed->file, path))
        return;
    struct keyring_entry *entry = arena_alloc(&config->arena, sizeof *entry);
    if (entry) {
        *entry = (struct keyring_entry){
            .signer = {.domain = domain, .selector = selector}, .file = path, .origin = path};
        reader_add_key(reader, entry);
    }
}

/* A retired key has expired already, even if sync's clock is ahead of ours. */
static void end_if_retired(struct keyring_entry *entry, const struct key_life *key)
{
    time_t now = time(NULL);
    if (key->retired && (!entry->not_after || entry->not_after > key->retired))
        entry->not_after = key->retired < now ? key->retired : now - 1;
}

static void add_from_state(struct reader *reader, const struct key_state *state,
                           const struct key_life *key)
{
    struct config *config = reader->config;
    struct keyring_entry *entry;
    if (!key->made) {
        entry = (struct keyring_entry *)keyring_find(&config->keys, state->domain, key->selector);
        if (entry)
            end_if_retired(entry, key);
    } else if (key->signing && !key->removed) {
        const char *path = key_state_file(&config->arena, state, key);
        entry = arena_alloc(&config->arena, sizeof *entry);
        if (!entry || !path)
            return;
        *entry =
            (struct keyring_entry){.signer = {.domain = state->domain, .selector = key->selector},
                                   .file = path,
                                   .origin = path};
        end_if_retired(entry, key);
        reader_add_key(reader, entry);
    }
}

static void read_state(struct reader *reader, const char *path, const struct folder *folder)
{
    struct config *config = reader->config;
    struct key_state *state = arena_alloc(&config->arena, sizeof *state);
    struct error error;
    if (!state)
        return;
    *state =
        (struct key_state){.domain = folder->domain, .directory = path, .lost = !folder->has_state};
    if (state->lost)
        problems_warning(reader->problems,
                         "%s/" KEY_STATE_NAME " is missing, so the keys beside it do not sign; "
                         "restore it, or delete them to have new ones made",
                         path);
    else if (!key_state_read(&config->arena, state, &error))
        problems_error(reader->problems, "%s", error.text);
    else if (reader->parts & CONFIG_KEYS)
        for (size_t i = 0; i < state->count; i++)
            add_from_state(reader, state, state->keys[i]);
    if (!map_put(&config->key_states, span_of(state->domain), state))
        config->arena.failed = true;
}

static bool is_listed(const struct keyring *keys, const char *path)
{
    for (size_t i = 0; i < keys->count; i++)
        if (strcmp(keys->items[i]->file, path) == 0)
            return true;
    return false;
}

static void read_domain(struct reader *reader, const char *path, const char *name,
                        struct folder *folder)
{
    struct stat status;
    if (stat(path, &status) == 0 && !S_ISDIR(status.st_mode)) {
        if (key_stem(name).len && !is_listed(&reader->config->keys, path))
            problems_warning(reader->problems, "%s is not used; move it to DOMAIN/SELECTOR.pem",
                             path);
        return;
    }
    *folder =
        (struct folder){.domain = domain_normalize(&reader->config->arena, span_of(name), NULL)};
    if (folder->domain)
        visit(reader, path, read_key, folder);
    else
        problems_error(reader->problems, "%s: the name is not a domain; rename the directory",
                       path);
    if (folder->has_state || folder->has_sync_keys)
        read_state(reader, path, folder);
}

void key_directory_read(struct reader *reader, const char *path)
{
    struct folder folder;
    /* Sync will make it. */
    if ((reader->parts & CONFIG_KEYS) || access(path, F_OK) == 0 || errno != ENOENT)
        visit(reader, path, read_domain, &folder);
}
