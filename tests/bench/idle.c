/* idle SOCKET: a milter that takes the same steps as relayflowd and does nothing in them. It shows
 * what libmilter and the protocol cost. */
#include "daemon/libmilter/macros.h"
#include "daemon/libmilter/socket.h"

#include <stdio.h>
#include <sysexits.h>

/* tests/bench/run checks that these are relayflowd's, and the MTA must offer all of them. */
#define ACTIONS (SMFIF_ADDHDRS | SMFIF_CHGHDRS | SMFIF_QUARANTINE | SMFIF_SETSYMLIST)
#define STEPS                                                                                      \
    (SMFIP_NR_CONN | SMFIP_NR_HELO | SMFIP_NR_MAIL | SMFIP_NR_RCPT | SMFIP_NR_HDR | SMFIP_NR_EOH | \
     SMFIP_NR_BODY | SMFIP_NODATA | SMFIP_NOUNKNOWN | SMFIP_HDR_LEADSPC)

#define UNUSED __attribute__((unused))

static sfsistat on_negotiate(SMFICTX *context, UNUSED unsigned long offered_actions,
                             UNUSED unsigned long offered_steps, UNUSED unsigned long offered2,
                             UNUSED unsigned long offered3, unsigned long *actions,
                             unsigned long *steps, unsigned long *spare2, unsigned long *spare3)
{
    *actions = ACTIONS;
    *steps = STEPS;
    *spare2 = *spare3 = 0;
    macros_ask(context);
    return SMFIS_CONTINUE;
}

static sfsistat on_connect(UNUSED SMFICTX *context, UNUSED char *name, UNUSED _SOCK_ADDR *address)
{
    return SMFIS_NOREPLY;
}

static sfsistat on_helo(UNUSED SMFICTX *context, UNUSED char *name)
{
    return SMFIS_NOREPLY;
}

static sfsistat on_address(UNUSED SMFICTX *context, UNUSED char **words)
{
    return SMFIS_NOREPLY;
}

static sfsistat on_header(UNUSED SMFICTX *context, UNUSED char *name, UNUSED char *value)
{
    return SMFIS_NOREPLY;
}

static sfsistat on_end_of_header(UNUSED SMFICTX *context)
{
    return SMFIS_NOREPLY;
}

static sfsistat on_body(UNUSED SMFICTX *context, UNUSED unsigned char *chunk, UNUSED size_t len)
{
    return SMFIS_NOREPLY;
}

static sfsistat on_end_of_message(UNUSED SMFICTX *context)
{
    return SMFIS_CONTINUE;
}

int main(int argc, char **argv)
{
    const struct smfiDesc description = {
        .xxfi_name = "idle",
        .xxfi_version = SMFI_VERSION,
        .xxfi_flags = ACTIONS,
        .xxfi_negotiate = on_negotiate,
        .xxfi_connect = on_connect,
        .xxfi_helo = on_helo,
        .xxfi_envfrom = on_address,
        .xxfi_envrcpt = on_address,
        .xxfi_header = on_header,
        .xxfi_eoh = on_end_of_header,
        .xxfi_body = on_body,
        .xxfi_eom = on_end_of_message,
    };
    const struct endpoint_access for_all = {(uid_t)-1, (gid_t)-1, 0666};
    struct error error = {"usage: idle SOCKET"};
    struct endpoint endpoint;

    if (argc != 2 || !endpoint_parse(argv[1], NULL, &endpoint, &error) ||
        smfi_register(description) != MI_SUCCESS ||
        !milter_socket_open(&endpoint, &for_all, &error)) {
        fprintf(stderr, "%s\n", error.text);
        return EX_USAGE;
    }
    return smfi_main() == MI_SUCCESS ? 0 : EX_SOFTWARE;
}
