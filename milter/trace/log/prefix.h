/* What loggers, container runtimes and grep put before a line. Each step takes one such thing off
 * the left of record->text and notes what it says, or else changes nothing. */
#ifndef TRACE_LOG_PREFIX_H
#define TRACE_LOG_PREFIX_H

#include "trace/log/record.h"
#include "trace/log/stamp.h"

/* "mail.log:", "mail-1  | ", "[pod/mail-0/postfix] ", "<22>" and their like. */
bool prefix_skip_label(struct span *text);

/* "mail-0 postfix ", as tools that follow several pods write it, but only before a time. */
bool prefix_skip_pod(struct stamp_reader *stamps, struct span *text);

/* A time. It replaces an earlier one unless it is vaguer and may mean the same. */
bool prefix_take_time(struct stamp_reader *stamps, struct log_record *record);

/* "[HOST] [FACILITY.LEVEL] TAG:" of RFC 3164. The first word that ends like a tag is the tag. */
bool prefix_take_tag(struct log_record *record);

/* "postfix/smtp" for "postfix/smtp[12]:". */
struct span prefix_program_of(struct span tag);

/* All of the header of RFC 5424, from its version on. */
bool prefix_take_rfc5424(struct stamp_reader *stamps, struct log_record *record);

/* "message repeated 3 times: [ TEXT]", into which rsyslog may fold equal lines. */
void prefix_take_repeat(struct log_record *record);

#endif
