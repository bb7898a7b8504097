/* One run of whois: the identifiers that were found, how far each can be believed, and whose they
 * are. Everything lives in the arena, and lack of memory sets arena->failed. */
#ifndef TRACE_COMPLAINT_INQUIRY_H
#define TRACE_COMPLAINT_INQUIRY_H

#include "config/config.h"
#include "trace/log/tally.h"

enum {
    CLUES_MAX = 64
};

enum clue_source {
    SOURCE_TYPED,
    SOURCE_SIGNATURE,
    SOURCE_SEAL,
    SOURCE_FEEDBACK_ID,
    SOURCE_REPLY
};

/* The strongest first. */
enum proof {
    PROOF_VERIFIED,
    PROOF_BODY_MISSING, /* these two: the header verifies */
    PROOF_BODY_CHANGED,
    PROOF_HEADER_CHANGED,
    PROOF_DNS_TROUBLE,
    PROOF_UNCHECKED, /* there is no key, or the signature is malformed */
    PROOF_NOT_OURS,  /* somebody else may hold the key */
    PROOF_NONE
};

/* One that sends under an identifier. The strings are "" where they do not apply. */
struct account {
    const char *kind;
    const char *name; /* the login or the list id */
    const char *login;
    bool derived;              /* without the log */
    struct tally tally;        /* in the log */
    char queue_id[64];         /* of its latest message */
    char client[IP_TEXT_SIZE]; /* the same */
    const char *this_message;  /* its queue id that the message's Received fields name, or NULL */
};

struct clue {
    struct identifier identifier; /* an empty token stands for any */
    bool either;                  /* the lone domain token may be a local token */
    enum clue_source source;
    size_t message; /* 0 for the file itself, else the number of the attached message */
    bool in_report; /* that message is a bounce or an abuse report */
    enum proof proof;
    const char *signer, *selector; /* NULL unless a signature or a seal */
    const char *detail;            /* of the proof; or NULL */
    bool own_key;                  /* checked with our key file, and not by DNS */
    struct strings queue_ids;

    /* Whose it is. */
    const char *customer; /* NULL if unknown; "" for a flow of no customer */
    const char *kind;     /* NULL if unknown */
    const char *secret;   /* the file of the secret that gives it; NULL if only the log knows */
    bool shared;          /* it names no single account */
    struct account **accounts;
    size_t account_count;
    struct map account_index;
};

/* Set `arena` and `config`, and zero the rest. */
struct inquiry {
    struct arena *arena;
    const struct config *config;
    struct clue *clues[CLUES_MAX];
    size_t count;
    struct strings guesses; /* addresses in the message, which may be logins */
    struct strings ignored; /* names that other signers gave, in words */
    struct strings notes;
    struct strings logs; /* the files that were read */
    struct map seen;     /* the log's flows, and which clues each fits */
};

/* Adds a copy. Of two for one identifier and message, the better proof stays. Text that repeats a
 * signed identifier adds nothing. */
void inquiry_add(struct inquiry *inquiry, const struct clue *clue);

/* Adds a sentence to `notes` or `ignored`, unless it is there or the list is long. */
void inquiry_remark(struct inquiry *inquiry, struct strings *list, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Whether the relay signs under that domain, or a customer has it. */
bool inquiry_is_our_domain(const struct inquiry *inquiry, const char *domain);

void inquiry_free(struct inquiry *inquiry);

#endif
