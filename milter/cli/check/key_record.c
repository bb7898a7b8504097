#include "cli/check/key_record.h"

#include "mail/taglist.h"

static bool is_equal_but_for_space(struct span text, struct span plain)
{
    for (size_t i = 0; i < text.len; i++) {
        if (ascii_is_fws(text.p[i]))
            continue;
        if (!plain.len || plain.p[0] != text.p[i])
            return false;
        plain = span_skip(plain, 1);
    }
    return !plain.len;
}

/* DER has one encoding for a key, so any other bytes are some variant. */
static bool has_usual_key(const struct key *key, struct span published)
{
    struct buf record = {0};
    struct taglist ours;
    key_write_record(&record, key);
    taglist_parse(&ours, buf_span(&record));
    bool usual = record.failed || is_equal_but_for_space(published, taglist_value(&ours, "p"));
    buf_free(&record);
    return usual;
}

static bool has_capital(struct span text)
{
    for (size_t i = 0; i < text.len; i++)
        if (ascii_lower(text.p[i]) != text.p[i])
            return true;
    return false;
}

const char *key_record_oddity(const struct key *key, struct span record)
{
    struct taglist tags;
    taglist_parse(&tags, record);
    const struct tag *version = taglist_find(&tags, "v");
    struct span granularity = taglist_value(&tags, "g");
    struct span services = taglist_value(&tags, "s");
    if (!has_usual_key(key, taglist_value(&tags, "p")))
        return "its p= is encoded in an unusual way, such as a bare RSAPublicKey";
    if (version && version != tags.tags)
        return "its v= is not the first tag";
    if (granularity.p && !span_is(granularity, "*"))
        return "it has the obsolete tag g=";
    if (has_capital(taglist_value(&tags, "k")) || has_capital(taglist_value(&tags, "h")) ||
        has_capital(services))
        return "its k=, h= or s= has capital letters";
    if (services.len && memchr(services.p, ':', services.len))
        return "its s= names several services";
    return NULL;
}
