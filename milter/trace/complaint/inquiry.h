/* One tracing of a complaint: the identifiers that were found, how far each can be believed, and
 * whose they are. Everything lives in the arena, and lack of memory sets arena->failed.
 *
 * The steps, in order: mention.h and evidence.h read the input, sightings.h and sent.h the log,
 * mend.h undoes redaction, owner.h names the flows, and conclusion.h picks the answer. */
#ifndef TRACE_COMPLAINT_INQUIRY_H
#define TRACE_COMPLAINT_INQUIRY_H

#include "config/config.h"
#include "trace/complaint/sent.h"
#include "trace/complaint/sightings.h"
#include "trace/complaint/unpack.h"

enum {
    CLUES_MAX = 64
};

enum clue_source {
    SOURCE_TYPED,
    SOURCE_SIGNATURE,
    SOURCE_SEAL,
    SOURCE_FEEDBACK_ID,
    SOURCE_REPLY,
    SOURCE_TEXT,
    SOURCE_LOG /* by a queue id or Message-ID */
};

/* The strongest first. */
enum proof {
    PROOF_VERIFIED,
    PROOF_BODY_MISSING, /* these two: the header verifies */
    PROOF_BODY_CHANGED,
    PROOF_REDACTED, /* it does not, and the recipient was visibly blanked out */
    PROOF_HEADER_CHANGED,
    PROOF_DNS_TROUBLE,
    PROOF_UNCHECKED,  /* there is no key, or the signature is malformed */
    PROOF_NOT_OURS,   /* somebody else may hold the key */
    PROOF_MESSAGE_ID, /* no signature, but see `tagged` */
    PROOF_NONE
};

/* As JSON and the log have it. */
const char *proof_name(enum proof proof);

/* One that sends under an identifier. The strings are "" where they do not apply. */
struct account {
    const char *kind;
    const char *name; /* the login, the Unix user or the list id */
    const char *login;
    struct tally tally;            /* in the log */
    const struct sighting *latest; /* has its latest message; or NULL */
    const char *this_message;      /* its queue id for the message in question, or NULL */
};

struct clue {
    struct identifier identifier; /* an empty token stands for any */
    bool either;                  /* the lone domain token may be a local token */
    enum clue_source source;
    size_t message;                   /* found_message.number; 0 if it is in none */
    const struct found_message *mail; /* the reading that gave the proof, or NULL */
    bool in_report;                   /* that message is a bounce or an abuse report */

    enum proof proof;
    const char *detail;            /* of the proof; or NULL */
    const char *signer, *selector; /* NULL unless a signature or a seal */
    time_t signed_at;              /* its t=, or 0 */
    bool own_key;                  /* checked with our key file, and not by DNS */
    bool unlisted_key;             /* a customer's domain, and a selector that we do not know */
    bool by_relay;                 /* the relay's own domain gives as much proof */
    bool tagged;                   /* CFBL-Feedback-ID ties the identifier to the Message-ID */
    const char *restored;          /* the redacted recipient that was put back, or NULL */

    /* Which message it is. */
    const char *message_id; /* or NULL */
    bool signs_message_id;
    struct strings queue_ids; /* from Received fields, which anybody can write */

    /* Whose it is. */
    const char *customer; /* NULL if unknown; "" for a flow of no customer */
    const char *kind;     /* NULL if unknown */
    const char *secret;   /* the file of the secret that gives it; NULL if only the log knows */
    bool shared;          /* it names no single account */
    bool key_in_log;      /* the log shows this flow being signed with that key */
    bool lent_key;        /* only key_access or signing_table explains the key */
    struct account **accounts;
    size_t account_count;
    struct map account_index;
};

struct inquiry {
    struct arena *arena;
    const struct config *config;
    struct clue *clues[CLUES_MAX];
    size_t count;

    const char *mail_name; /* a queue id or Message-ID that was typed, or NULL */
    struct unpacked input;
    struct map words;         /* all in the input that has the shape of a token, in lower case */
    struct strings mentioned; /* what follows "rfid=" in text */
    struct strings guesses;   /* addresses in the message, which may be logins */
    struct strings uids;      /* from its Received fields */
    struct strings ignored;   /* names that other signers gave, in words */
    struct strings notes;

    struct strings logs; /* those that were read */
    struct sightings flows;
    struct sent sent;
};

/* Set `config` before the first step. */
void inquiry_start(struct inquiry *inquiry, struct arena *arena);

/* Adds a copy. Of two for one identifier and message, the better proof stays. Text that repeats an
 * identifier adds nothing. Returns the clue that stands for it, or NULL. */
struct clue *inquiry_add(struct inquiry *inquiry, const struct clue *clue);

void inquiry_drop(struct inquiry *inquiry, size_t index);

/* Adds a sentence to `notes` or `ignored`, unless it is there or the list is long. */
void inquiry_remark(struct inquiry *inquiry, struct strings *list, const char *format, ...)
    PRINTF_LIKE(3, 4);

/* Whether the relay signs under that domain, or a customer has it. */
bool inquiry_is_our_domain(const struct inquiry *inquiry, const char *domain);

/* Whether the logged mail is the one that the clue was found in or typed for. */
bool clue_is_about(const struct clue *clue, const struct sent_mail *mail);

/* Whether the mail is the flow's, and passed when the signature was made. */
bool clue_may_be_about(const struct clue *clue, const struct sent_mail *mail);

void inquiry_free(struct inquiry *inquiry);

#endif
