#include "mail/taglist.h"

static bool is_name(struct span name)
{
    return span_is_word(name, "_") && ascii_is_alpha(name.p[0]);
}

static bool is_value(struct span value)
{
    for (size_t i = 0; i < value.len; i++) {
        unsigned char c = (unsigned char)value.p[i];
        if ((c < ' ' && !ascii_is_fws(value.p[i])) || c == 0x7f)
            return false;
    }
    return true;
}

static const struct tag *find(const struct taglist *list, struct span name)
{
    for (size_t i = 0; i < list->count; i++)
        if (span_equal(list->tags[i].name, name))
            return &list->tags[i];
    return NULL;
}

static const char *add(struct taglist *list, struct span spec)
{
    struct span name;
    if (!span_cut(&spec, '=', &name))
        return span_trim(name).len ? "a tag has no equals sign" : "a semicolon follows no tag";
    name = span_trim(name);
    if (!is_name(name))
        return "a tag's name is malformed";
    if (!is_value(spec))
        return "a tag's value has a control character";
    if (find(list, name))
        return "a tag occurs twice";
    if (list->count == TAGLIST_MAX)
        return "there are too many tags";
    list->tags[list->count++] = (struct tag){name, span_trim(spec), spec};
    return NULL;
}

const char *taglist_parse(struct taglist *list, struct span text)
{
    const char *first_fault = NULL;
    list->count = 0;
    for (bool more = true; more;) {
        struct span spec;
        more = span_cut(&text, ';', &spec);
        if (!more && !span_trim(spec).len)
            break;
        const char *fault = add(list, spec);
        if (!first_fault)
            first_fault = fault;
    }
    return first_fault || list->count ? first_fault : "there are no tags";
}

const struct tag *taglist_find(const struct taglist *list, const char *name)
{
    return find(list, span_of(name));
}

struct span taglist_value(const struct taglist *list, const char *name)
{
    const struct tag *tag = taglist_find(list, name);
    return tag ? tag->value : (struct span){0};
}

bool tag_next_item(struct span *rest, struct span *item)
{
    if (!rest->p)
        return false;
    if (!span_cut(rest, ':', item))
        *rest = (struct span){0};
    *item = span_trim(*item);
    return true;
}

bool tag_has_item(struct span value, const char *item)
{
    for (struct span next; tag_next_item(&value, &next);)
        if (span_is_nocase(next, item))
            return true;
    return false;
}
