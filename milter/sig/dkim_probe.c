/* libopendkim as a verifier, for a message of our own making only. */
#include "sig/dkim_sign.h"

#include <opendkim/dkim.h>

#define PROBE_BODY "Does  this key \t sign? \r\n\r\n"

static DKIM_CBSTAT give_record(DKIM *handle, DKIM_SIGINFO *signature, u_char *out, size_t size)
{
    (void)signature;
    const struct span *record = dkim_get_user_context(handle);
    if (!record->len || record->len >= size)
        return DKIM_CBSTAT_NOTFOUND;
    memcpy(out, record->p, record->len);
    out[record->len] = '\0';
    return DKIM_CBSTAT_CONTINUE;
}

static bool add_field(DKIM *handle, struct span raw)
{
    return dkim_header(handle, (u_char *)raw.p, raw.len) == DKIM_STAT_OK;
}

static bool verify_probe(DKIM *handle, const struct headers *headers, const struct header *field,
                         struct error *error)
{
    /* libopendkim overruns its heap if h= uses up every field. This one is left over. */
    bool ok =
        add_field(handle, span_of("Never-Signed-By-The-Probe: 1")) && add_field(handle, field->raw);
    for (size_t i = 0; ok && i < headers->count; i++)
        ok = add_field(handle, headers->fields[i].raw);
    DKIM_STAT status = ok ? dkim_eoh(handle) : DKIM_STAT_SYNTAX;
    if (status == DKIM_STAT_OK)
        status = dkim_body(handle, (u_char *)PROBE_BODY, strlen(PROBE_BODY));
    if (status == DKIM_STAT_OK)
        status = dkim_eom(handle, NULL);

    /* The flag says nothing about the body. */
    DKIM_SIGINFO *signature = dkim_getsignature(handle);
    if (status == DKIM_STAT_OK && signature &&
        (dkim_sig_getflags(signature) & DKIM_SIGFLAG_PASSED) &&
        dkim_sig_getbh(signature) == DKIM_SIGBH_MATCH)
        return true;
    int code = signature ? dkim_sig_geterror(signature) : DKIM_SIGERROR_OK;
    const char *why = code > 0 ? dkim_sig_geterrorstr(code) : dkim_getresultstr(status);
    return error_set(error, "libopendkim does not accept a probe signed with this key: %s",
                     why ? why : "no reason given");
}

static bool verify(const struct headers *headers, const struct header *field, struct span record,
                   struct error *error)
{
    DKIM_STAT status;
    DKIM_LIB *library = dkim_init(NULL, NULL);
    if (!library)
        return error_set(error, "out of memory");
    dkim_set_key_lookup(library, give_record);
    DKIM *handle = dkim_verify(library, (const u_char *)"probe", NULL, &status);
    bool ok = false;
    if (handle) {
        dkim_set_user_context(handle, &record);
        ok = verify_probe(handle, headers, field, error);
        dkim_free(handle);
    } else {
        error_set(error, "out of memory");
    }
    dkim_close(library);
    return ok;
}

bool dkim_probe(const struct sign_settings *settings, const struct signer *signer,
                struct span record, struct error *error)
{
    struct arena arena = {0};
    struct sig_context context = {.arena = &arena, .body = body_new(&arena), .now = time(NULL)};
    struct headers headers = {0};
    headers_add(&headers, &arena, span_of("From"),
                span_of(arena_printf(&arena, " probe@%s", signer->domain)));
    headers_add(&headers, &arena, span_of("Subject"), span_of("  a\r\n\tprobe"));

    struct dkim_signing *signing = dkim_sign_start(&context, settings, signer, &headers, "probe");
    bool ok = false;
    if (signing) {
        struct header field;
        body_add(context.body, span_of(PROBE_BODY));
        body_end(context.body);
        ok = dkim_sign_finish(signing, &field, error) && verify(&headers, &field, record, error);
    } else {
        error_set(error, "out of memory");
    }
    body_free(context.body);
    arena_free(&arena);
    return ok;
}
