#include "pki/email_constraint.h"

#include "mail/domain.h"

void email_constraint_inspect(struct arena *arena, bool excluded, struct span text,
                              struct email_constraint *constraint)
{
    struct mailbox mailbox;
    mailbox_inspect(arena, MAILBOX_RFC822, text, &mailbox);
    text = mailbox.text;
    *constraint = (struct email_constraint){.excluded = excluded, .text = text};
    if (memchr(text.p, '@', text.len)) {
        constraint->form = EMAIL_CONSTRAINT_MAILBOX;
        constraint->local = mailbox.local;
        constraint->domain = mailbox.domain;
        constraint->problems = mailbox.problems;
        return;
    }
    bool below = span_take_char(&text, '.');
    constraint->form = below ? EMAIL_CONSTRAINT_DOMAIN : EMAIL_CONSTRAINT_HOST;
    constraint->domain = mailbox_inspect_domain(arena, MAILBOX_RFC822, text, &constraint->problems);
}

/* The next byte that a conforming local part stands for, or NUL at its end. */
static char next_unquoted(struct span *local)
{
    span_take_char(local, '"');
    span_take_char(local, '\\');
    return (char)(local->len ? span_take(local, 1).p[0] : '\0');
}

/* "ann" in quotes is the mailbox ann (RFC 5321 section 4.1.2), and must not escape its exclusion.
 */
static bool same_local_part(struct span a, struct span b)
{
    while (a.len || b.len)
        if (next_unquoted(&a) != next_unquoted(&b))
            return false;
    return true;
}

bool email_constraint_covers(const struct email_constraint *constraint, const struct mailbox *name)
{
    if (constraint->problems.count || !constraint->domain || !name->domain)
        return constraint->excluded;
    bool same_host = strcmp(name->domain, constraint->domain) == 0;
    if (constraint->form == EMAIL_CONSTRAINT_DOMAIN)
        return !same_host && domain_is_within(name->domain, constraint->domain);
    if (constraint->form == EMAIL_CONSTRAINT_HOST || !same_host)
        return same_host;
    /* RFC 9598 compares a SmtpUTF8Mailbox by its domain alone. That is followed for an exclusion.
     * For a permission it would hand a whole host to a CA that was given one mailbox. */
    if (name->form == MAILBOX_SMTPUTF8)
        return constraint->excluded;
    return same_local_part(name->local, constraint->local);
}
