/* The message's results in the form of Authentication-Results, whether they were found now, by an
 * earlier milter or on the message's first way in. Everything lives in the arena. */
#ifndef ENGINE_RESULTS_H
#define ENGINE_RESULTS_H

#include "engine/verified.h"

/* A property of dkim=pass: how many bytes of the body follow the signature's l=. */
#define RESULT_UNSIGNED_BYTES "body.unsigned"

/* Those that the message came with and that count: all of returning mail, else by keep_results. */
struct authres results_believed(struct arena *arena, const struct config *config,
                                const struct origin *origin, const struct header_facts *header);

/* What was found, for the methods that `believed` lacks, and then `believed`. */
struct authres results_build(const struct origin *origin, const struct header_facts *header,
                             const struct verification *found, const struct verified *verified,
                             const struct authres *believed);

/* Adds them as a field, at the bottom. */
void results_add_field(struct arena *arena, const struct authres *results, struct headers *fields);

/* Whether DKIM, SPF, ARC or mTLS passed. */
bool results_verify_sender(const struct authres *results);

/* The first result of the method, and its first pass; or NULL. */
const struct authres_result *results_find(const struct authres *results, const char *method);
const struct authres_result *results_find_pass(const struct authres *results, const char *method);

bool results_is_pass(const struct authres_result *result, const char *method);
enum verdict results_verdict(const struct authres_result *result);

/* The domain that a DKIM or SPF result speaks of; or NULL. */
const char *results_domain(struct arena *arena, const struct authres_result *result);

#endif
