/* Certificate files as operators have them: PEM, DER or PKCS #7; one certificate or a bundle in any
 * order; with any line ends, a byte-order mark, UTF-16, and text or keys around them. */
#ifndef PKI_CERT_FILE_H
#define PKI_CERT_FILE_H

#include "util/error.h"

#include <openssl/x509.h>

enum {
    CERT_FILE_BYTES_MAX = 8 << 20,
    CERT_FILE_COUNT_MAX = 2000
};

/* The certificates in the file's order, without repeats; at least one. A damaged one fails the
 * whole file. */
STACK_OF(X509) * cert_file_parse(struct span content, struct error *error);

/* Releases the list and its certificates. Takes NULL. */
void cert_file_free(STACK_OF(X509) * certs);

/* The certificate that a bundle is about: the only one that is no CA, else the only one that issued
 * none of the others. It stays the list's. NULL if there are several. */
X509 *cert_file_leaf(STACK_OF(X509) * certs, struct error *error);

/* The first certificate request in a file's bytes, or NULL. The caller frees it. */
X509_REQ *cert_file_parse_request(struct span content);

#endif
