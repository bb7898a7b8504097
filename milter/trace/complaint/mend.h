/* Reporters blank out the recipient (RFC 6590), and people write on below the mail that they
 * pasted. This puts back the log's recipients and looks for the end of the body. It cannot make a
 * false proof: the signature decides whether a guess was right. */
#ifndef TRACE_COMPLAINT_MEND_H
#define TRACE_COMPLAINT_MEND_H

#include "trace/complaint/evidence.h"

/* Improves the proof of each clue where it can, and tells redaction from forgery. */
void mend_all(struct verifier *verifier);

#endif
