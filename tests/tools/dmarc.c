/* dmarc ZONE-FILE: for each input line "FROM SPF-DOMAIN DKIM-DOMAIN", of which the last two passed,
 * prints the verdict, the policy and the domain of its record. */
#include "auth/dmarc.h"

#include <stdio.h>
#include <sysexits.h>

int main(int argc, char **argv)
{
    struct error error;
    struct dns_resolver *resolver = argc == 2 ? dns_resolver_from_zone(argv[1], &error) : NULL;
    char line[1024];
    if (!resolver)
        return EX_USAGE;
    while (fgets(line, sizeof line, stdin)) {
        struct arena arena = {0};
        struct span rest = span_trim(span_of(line)), from, spf;
        span_cut(&rest, ' ', &from);
        span_cut(&rest, ' ', &spf);
        struct dmarc_evidence evidence[] = {
            {DMARC_BY_SPF, VERDICT_PASS, .domain = arena_copy(&arena, spf)},
            {DMARC_BY_DKIM, VERDICT_PASS, .domain = arena_copy(&arena, rest)}};
        struct dns_session *dns = dns_session_start(resolver, &arena);
        struct dmarc_result result =
            dmarc_check(&arena, dns, arena_copy(&arena, from), evidence, 2);
        printf("%s %s %s\n", verdict_name(result.verdict),
               result.policy ? dmarc_policy_name(result.policy) : "-",
               result.policy_domain ? result.policy_domain : "-");
        dns_session_end(dns);
        arena_free(&arena);
    }
    dns_resolver_release(resolver);
    return 0;
}
