/* Every setting, in one table: its name, type, default and place. */
#ifndef CONFIG_SETTINGS_H
#define CONFIG_SETTINGS_H

#include "config/config.h"

/* Where a setting stands in the file, and so which record holds its value. */
enum section {
    SECTION_TOP, /* up to SECTION_MTLS, they fill struct config */
    SECTION_COMPLAINTS,
    SECTION_DNS,
    SECTION_DMARC,
    SECTION_KEY_ACCESS,
    SECTION_WATCH,
    SECTION_SYNC,
    SECTION_MTLS,
    SECTION_KEY,      /* struct keyring_entry */
    SECTION_RULE,     /* struct signing_rule */
    SECTION_CUSTOMER, /* struct customer */
    SECTION_POLICY,   /* struct policy */
};

enum setting_type {
    TYPE_TEXT,     /* up to TYPE_REDIS: a const char *, or struct strings if `many` */
    TYPE_ANY_TEXT, /* may be empty */
    TYPE_PATH,
    TYPE_DOMAIN,
    TYPE_LOGIN,
    TYPE_ADDRESS,
    TYPE_FORWARD,
    TYPE_ADDRESS_PATTERN,
    TYPE_LIST_ID,
    TYPE_SELECTOR,
    TYPE_FIELD_NAME,
    TYPE_METHOD,
    TYPE_SERVER,
    TYPE_SENDER_ID,
    TYPE_DATABASE,
    TYPE_FLOW_NAME, /* a login, user, customer or identifier */
    TYPE_CONTACT,   /* an address, or the path of a program */
    TYPE_WORD,      /* one of `choices` */
    TYPE_REDIS,
    TYPE_BOOL,
    TYPE_CHOICE, /* an enum: the index in `choices` */
    TYPE_DNS_TYPE,
    TYPE_COUNT, /* unsigned */
    TYPE_SHARE, /* a double between 0 and 1, written in percent */
    TYPE_MODE,
    TYPE_DURATION,
    TYPE_TIME,
    TYPE_RATE,
    TYPE_ENDPOINT,
    TYPE_NETWORK, /* struct networks */
    TYPE_CANON,   /* struct sign_settings */
    TYPE_GROUP,   /* { ... } of the section `inner` */
    TYPE_RECORDS, /* ( { ... }, ... ) of the section `inner` */
};

struct setting {
    const char *name;
    size_t offset;
    const char *fallback; /* the default as it would be written, items apart by spaces; or NULL */
    const char *const *choices; /* ends with NULL; "" holds the place of a value not offered */
    enum section section;
    enum setting_type type;
    enum section inner;
    bool many;
    bool required;
    bool optional; /* a group that may be absent: its place is a bool that says it is not */
    bool fixed;    /* a reload does not change it */
};

/* Each setting of the section in turn, from `after` = NULL; then NULL. */
const struct setting *setting_next(enum section section, const struct setting *after);

const struct setting *setting_find(enum section section, const char *name);

/* The setting that a misspelt name probably meant, in this section or else another; or NULL. */
const struct setting *setting_suggest(enum section section, const char *name);

/* "dns", "customers" and so on; "" for the top. */
const char *section_name(enum section section);

#endif
