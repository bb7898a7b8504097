/* One message from start to end: facts in, header edits and a verdict out.
 *
 * Make the calls in the order below, from one thread at a time. None but message_start reports a
 * failure: it shows in the outcome. Only message_end_headers and message_finish may wait for DNS.
 */
#ifndef ENGINE_MESSAGE_H
#define ENGINE_MESSAGE_H

#include "engine/engine.h"
#include "engine/envelope.h"
#include "engine/outcome.h"

/* Past one of these, a message is rejected. */
enum {
    HEADER_BYTES_MAX = 512 * 1024,
    HEADER_FIELDS_MAX = 5000,
    RECIPIENTS_MAX = 100000
};

struct message;

/* Holds the engine, and copies the envelope. NULL when memory runs out. */
struct message *message_start(struct engine *engine, const struct envelope *envelope);

/* As the client wrote it, and as the MTA resolved it if that is known. Returns NULL; or, only with
 * asks_at_rcpt, the refusal of this recipient alone, which lasts until the next call. */
const struct outcome *message_recipient(struct message *message, const char *address,
                                        const char *resolved);

/* The value is all that follows the colon, but see strips_space. Folds may be LF or CRLF. */
void message_header(struct message *message, struct span name, struct span value);
void message_end_headers(struct message *message);
void message_body(struct message *message, struct span chunk);

/* Never NULL. */
const struct outcome *message_finish(struct message *message);

/* Turns the outcome into a deferral, when the caller cannot carry it out. `reason` must last. */
void message_defer(struct message *message, const char *reason);

/* The log would not take its line. The message could not be traced later, so it is deferred,
 * unless on_error says to accept it. */
void message_unlogged(struct message *message);

/* At any step. Takes NULL. */
void message_free(struct message *message);

#endif
