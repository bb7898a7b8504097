/* The pieces of MIME (RFC 2045, RFC 2046, RFC 3676), read as loosely as mail programs do. */
#ifndef TRACE_COMPLAINT_MIME_H
#define TRACE_COMPLAINT_MIME_H

#include "mail/header.h"

/* The trimmed value of the first such field; empty if there is none. */
struct span mime_field(const struct headers *headers, const char *name);

/* A parameter of a Content-Type or Content-Disposition value, without its quotes; or empty. */
struct span mime_parameter(struct span value, const char *name);

/* Takes all up to the next delimiter line off a multipart's body: first the preamble, then each
 * part, then the epilogue. False if no delimiter ended it. */
bool mime_next_part(struct span *rest, struct span boundary, struct span *part);

/* Other characters are ignored, and text that was cut short gives its start. */
void mime_decode_base64(struct buf *out, struct span text);
void mime_decode_quoted_printable(struct buf *out, struct span text);

/* Joins the lines of format=flowed text. Quoted lines come out behind ">" and one space. */
void mime_unflow(struct buf *out, struct span text, bool delete_space);

#endif
