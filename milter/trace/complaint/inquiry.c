#include "trace/complaint/inquiry.h"

enum {
    REMARKS_MAX = 20
};

void inquiry_remark(struct inquiry *inquiry, struct strings *list, const char *format, ...)
{
    struct buf text = {0};
    va_list args;
    if (list->count == REMARKS_MAX)
        return;
    va_start(args, format);
    buf_vaddf(&text, format, args);
    va_end(args);
    const char *remark = arena_take(inquiry->arena, &text);
    if (!strings_contain(list, remark))
        strings_add(list, inquiry->arena, remark);
}

void inquiry_add(struct inquiry *inquiry, const struct clue *clue)
{
    for (size_t i = 0; i < inquiry->count; i++) {
        struct clue *known = inquiry->clues[i];
        if (strcmp(known->identifier.text, clue->identifier.text) != 0)
            continue;
        if (known->message == clue->message && clue->proof < known->proof)
            *known = *clue;
        if (known->message == clue->message || clue->source == SOURCE_REPLY)
            return;
    }
    if (inquiry->count == CLUES_MAX) {
        inquiry_remark(inquiry, &inquiry->notes, "Only %d identifiers were traced.", CLUES_MAX);
        return;
    }
    struct clue *copy = arena_alloc(inquiry->arena, sizeof *copy);
    if (copy) {
        *copy = *clue;
        inquiry->clues[inquiry->count++] = copy;
    }
}

bool inquiry_is_our_domain(const struct inquiry *inquiry, const char *domain)
{
    const struct config *config = inquiry->config;
    return span_is(span_of(config->domain), domain) ||
           map_get(&config->keys.by_domain, span_of(domain)) ||
           customer_of_domain(&config->customers, domain);
}

void inquiry_free(struct inquiry *inquiry)
{
    for (size_t i = 0; i < inquiry->count; i++)
        map_free(&inquiry->clues[i]->account_index);
    map_free(&inquiry->seen);
}
