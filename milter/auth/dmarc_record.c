#include "auth/dmarc_record.h"

/* mail/taglist is not used: DMARC's tag names ignore letter case, and its faults are not fatal. */
static bool next_tag(struct span *rest, struct span *name, struct span *value)
{
    span_cut(rest, ';', value);
    bool complete = span_cut(value, '=', name);
    *name = span_trim(*name);
    *value = span_trim(*value);
    return complete;
}

static bool find_tag(struct span text, const char *wanted, struct span *value)
{
    struct span name;

    while (text.len > 0)
        if (next_tag(&text, &name, value) && span_is_nocase(name, wanted))
            return true;
    return false;
}

bool dmarc_is_record(struct span text)
{
    struct span name;
    struct span value;

    return span_starts_nocase(text, "v") && next_tag(&text, &name, &value) &&
           span_is_nocase(name, "v") && span_is(value, "DMARC1");
}

const char *dmarc_policy_name(enum dmarc_policy policy)
{
    static const char *const names[] = {NULL, "none", "quarantine", "reject"};
    return names[policy];
}

static enum dmarc_policy read_policy(struct span text, const char *tag, enum dmarc_policy if_absent)
{
    struct span value;

    if (!find_tag(text, tag, &value))
        return if_absent;
    for (enum dmarc_policy policy = DMARC_NONE; policy <= DMARC_REJECT; policy++)
        if (span_is_nocase(value, dmarc_policy_name(policy)))
            return policy;
    return DMARC_NO_POLICY;
}

static bool tag_is(struct span text, const char *tag, const char *wanted)
{
    struct span value;

    return find_tag(text, tag, &value) && span_is_nocase(value, wanted);
}

static bool asks_for_reports(struct span text)
{
    struct span list;
    struct span uri;
    struct span scheme;

    if (!find_tag(text, "rua", &list))
        return false;
    while (list.len > 0) {
        span_cut(&list, ',', &uri);
        uri = span_trim(uri);
        if (span_cut(&uri, ':', &scheme) && uri.len > 0 && scheme.len > 0 &&
            ascii_is_alpha(scheme.p[0]))
            return true;
    }
    return false;
}

struct dmarc_record dmarc_record_parse(struct span text)
{
    struct dmarc_record record = {
        .policy = read_policy(text, "p", DMARC_NO_POLICY),
        .strict_dkim = tag_is(text, "adkim", "s"),
        .strict_spf = tag_is(text, "aspf", "s"),
        .testing = tag_is(text, "t", "y"),
        .public_suffix = tag_is(text, "psd", "y"),
        .organization = tag_is(text, "psd", "n"),
    };
    record.subdomain_policy = read_policy(text, "sp", record.policy);
    record.nonexistent_policy = read_policy(text, "np", record.subdomain_policy);
    /* Section 4.10.1. */
    if (!record.policy || !record.subdomain_policy || !record.nonexistent_policy)
        record.policy = record.subdomain_policy = record.nonexistent_policy =
            asks_for_reports(text) ? DMARC_NONE : DMARC_NO_POLICY;
    return record;
}
