/* OpenSSL hides some failed allocations, and malloc may set errno though it succeeds. */
#ifndef SIG_OPENSSL_MEMORY_H
#define SIG_OPENSSL_MEMORY_H

/* Before any other use of OpenSSL. Its allocations then set errno only when they fail. */
void openssl_memory_init(void);

#endif
