/* Printing results, as text or JSON, whatever bytes they hold. */
#ifndef CLI_OUTPUT_H
#define CLI_OUTPUT_H

#include "cli/cli.h"

#include <jansson.h>

/* The text as text_add_printable gives it, in the command's arena. Never NULL; "" for NULL. */
const char *cli_printable(struct cli *cli, const char *text);
void cli_print_each(struct cli *cli, const char *label, const struct strings *lines);

/* A JSON string, with \xNN for bytes that are not UTF-8; null for NULL. Use it with "o" in
 * json_pack for any text from outside. */
json_t *json_text(const char *text);

/* The same, but null for an empty text too. */
json_t *json_name(const char *text);

json_t *json_texts(const struct strings *list);
json_t *json_printable(struct span text); /* also shows a NUL, and what follows it */

/* Prints the value and releases it. Returns `code`, or EX_OSERR if the value is NULL. */
int cli_print_json(const struct cli *cli, json_t *value, int code);

#endif
