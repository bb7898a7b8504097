/* Any tables give a configuration that libconfig reads. One line is one parameter's list. */
#include "cli/opendkim/keys.h"
#include "cli/opendkim/translate.h"

#include <libconfig.h>
#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const char *const names[] = {"KeyTable",      "SigningTable", "InternalHosts",
                                        "SignHeaders",   "OmitHeaders",  "OversignHeaders",
                                        "SenderHeaders", "MacroList"};
    struct arena arena = {0};
    struct parameter parameters[ARRAY_LEN(names)];
    struct span rest = {(const char *)data, size};
    for (size_t i = 0; i < ARRAY_LEN(names); i++) {
        struct span line;
        span_cut(&rest, '\n', &line);
        char *value = arena_printf(&arena, "csl:%.*s", SPAN_ARG(line));
        if (!value)
            abort();
        /* Without a slash, no key names a file to open. */
        for (char *slash = value; i == 0 && (slash = strchr(slash, '/'));)
            *slash = '_';
        parameters[i] = (struct parameter){names[i], value, "fuzz:1", false};
    }
    struct import import = {.arena = &arena,
                            .strict = size % 4 == 0,
                            .directory = "/",
                            .parameters = parameters,
                            .parameter_count = ARRAY_LEN(names),
                            .domain = "relay.example"};
    struct buf text = {0};
    config_t parsed;
    import_keys(&import);
    import_translate(&import, &text);
    config_init(&parsed);
    if (!config_read_string(&parsed, buf_str(&text)))
        abort();
    config_destroy(&parsed);
    buf_free(&text);
    arena_free(&arena);
    return 0;
}
