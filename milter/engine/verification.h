/* Runs DKIM, ARC, SPF, DMARC and mTLS on a message, as far as its flow needs them. Every look-up
 * starts as early as it can, and is waited for as late. The calls come in this order. */
#ifndef ENGINE_VERIFICATION_H
#define ENGINE_VERIFICATION_H

#include "auth/dmarc.h"
#include "auth/spf.h"
#include "engine/plan.h"
#include "sig/dkim_verify.h"

struct verification {
    struct sig_context context;
    bool signatures, sender, certificate; /* which of DKIM and ARC, SPF and DMARC, and mTLS run */
    struct dkim_results dkim;
    struct arc_chain arc;
    struct spf_result spf;
    struct dmarc_evidence *evidence;
    size_t evidence_count;
    struct dmarc_result dmarc;
    struct mtls_result mtls;
    bool mtls_done;
};

/* At MAIL FROM. */
struct verification verification_start(const struct sig_context *context,
                                       const struct config *config, const struct origin *origin);

/* Whether the client's certificate could make this a customer's own mail. */
bool verification_awaits_customer(const struct verification *verification,
                                  const struct config *config, const struct origin *origin);

/* If so, waits for Client MX. Returns the domain that it proved, or NULL. */
const char *verification_prove_client(struct verification *verification,
                                      const struct config *config, const struct origin *origin);

/* Whether the message's signatures and seals matter, with this provisional flow and its plan. */
bool verification_needs_signatures(const struct verification *verification,
                                   const struct header_facts *header, const struct flow *flow,
                                   const struct plan *plan);

/* If so, at the end of the header. */
void verification_start_signatures(struct verification *verification, const struct config *config,
                                   const struct origin *origin, const struct header_facts *header);

/* What DMARC goes by, with room for one item more. A testing key gives no pass. */
struct dmarc_evidence *verification_evidence(struct arena *arena, const struct dkim_results *dkim,
                                             const struct spf_result *spf, size_t *count);

/* Waits for DNS. An SPF result among `believed` stands for our own. A DKIM signature under a
 * testing key is left with the verdict policy if it verifies, and neutral in place of fail. */
void verification_finish(struct verification *verification, const struct config *config,
                         const struct origin *origin, const struct header_facts *header,
                         const struct authres *believed);

#endif
