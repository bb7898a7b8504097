/* Who a Received field says handed the message over (RFC 5321 section 4.4), as Postfix, Sendmail,
 * Exim and filters write it. The client chose the HELO name, so no address is taken from that. */
#ifndef MAIL_RECEIVED_H
#define MAIL_RECEIVED_H

#include "util/ip.h"

struct received {
    struct ip client; /* version 0 if the field names none */
    struct span helo; /* within the value */
    bool anonymous;   /* it came as mail from elsewhere does: by SMTP with no login */
    bool login;
    bool hides_sender; /* it was fetched by POP or IMAP, or is SpamAssassin's wrapper for spam */
};

struct received received_parse(struct span value);

#endif
