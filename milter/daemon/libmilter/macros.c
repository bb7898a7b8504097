#include "daemon/libmilter/macros.h"

#include <errno.h>
#include <stddef.h>

void macros_ask(SMFICTX *context)
{
    smfi_setsymlist(context, SMFIM_CONNECT, "_ j v {daemon_name}");
    smfi_setsymlist(context, SMFIM_HELO, "_");
    smfi_setsymlist(context, SMFIM_ENVFROM, "_ i {auth_authen} {cert_subject} {verify}");
    smfi_setsymlist(context, SMFIM_ENVRCPT, "_ {rcpt_addr}");
    smfi_setsymlist(context, SMFIM_EOM, "i");
}

char *macros_get(SMFICTX *context, const char *name)
{
    char *value = smfi_getsymval(context, (char *)name);
    return value && *value ? value : NULL;
}

bool macros_blank(SMFICTX *context, const char *name)
{
    char *value = macros_get(context, name);
    if (value)
        *value = '\0';
    return value != NULL;
}

bool macros_arrived(SMFICTX *context, int step, bool *obeys)
{
    static const char *const usual[] = {
        [SMFIM_CONNECT] = "j", [SMFIM_ENVFROM] = "{mail_addr}", [SMFIM_ENVRCPT] = "{rcpt_addr}"};
    bool marked = macros_blank(context, "_");
    *obeys |= marked && step != SMFIM_CONNECT; /* the MTAs' own lists have it only there */
    bool suspect = *obeys || (errno == ENOMEM && usual[step] && !macros_get(context, usual[step]));
    errno = 0;
    return marked || !suspect;
}
