/* What the MTA knows at MAIL FROM. Strings are NULL where unknown. */
#ifndef ENGINE_ENVELOPE_H
#define ENGINE_ENVELOPE_H

#include "auth/mtls.h"
#include "util/ip.h"

#include <time.h>

struct envelope {
    const char *mta_name; /* its host name */
    const char *service;  /* {daemon_name} */
    bool sendmail;        /* the MTA is Sendmail, which edits mail after the milter */
    bool strips_space;    /* it leaves out the space after a field's colon */
    bool asks_at_rcpt;    /* it waits for our answer to each recipient */
    struct ip client;
    bool submitted; /* on this machine, with no network connection */
    const char *helo;
    const char *login;
    const char *user;   /* in a rehearsal: stands for the field that a pickup service adds */
    const char *sender; /* with or without brackets */
    struct mtls_peer peer;
    time_t now;
    bool rehearsal; /* count nothing against limits */
};

#endif
