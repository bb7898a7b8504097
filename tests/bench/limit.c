/* limit SOCKET NEGOTIATION KEY SIGNATURES VERIFICATIONS: the least that a signing milter must do.
 * With no library for the protocol, it reads packets, hashes the body as it comes, makes the
 * signatures and replies. It parses and canonicalises nothing, so what it adds is no DKIM.
 * The file NEGOTIATION holds its first reply, so that the MTA sends it what it sends relayflowd. */
#include "util/endpoint.h"
#include "util/file.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <openssl/pem.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <sysexits.h>
#include <unistd.h>

enum {
    THREADS = 24, /* each serves one connection at a time */
    INPUT_SIZE = 256 * 1024,
    SIGNATURE_MAX = 512
};

static int listener;
static struct buf negotiation;
static const char *key_path;
static long signatures, verifications;

struct worker {
    EVP_PKEY *key;
    EVP_MD *sha256;
    EVP_MD_CTX *body;
    EVP_PKEY_CTX *signer; /* these two for RSA only */
    EVP_PKEY_CTX *verifier;
    unsigned char digest[32];
    unsigned char signature[SIGNATURE_MAX];
    size_t signature_len;
    unsigned char input[INPUT_SIZE];
};

static void require(bool ok)
{
    if (!ok) {
        fprintf(stderr, "limit: OpenSSL failed with the key %s\n", key_path);
        _exit(EX_SOFTWARE);
    }
}

static void set_up(struct worker *worker)
{
    FILE *file = fopen(key_path, "r");

    require(file);
    worker->key = PEM_read_PrivateKey(file, NULL, NULL, NULL);
    fclose(file);
    worker->sha256 = EVP_MD_fetch(NULL, "SHA256", NULL);
    worker->body = EVP_MD_CTX_new();
    require(worker->key && worker->sha256 && worker->body);
    if (!EVP_PKEY_is_a(worker->key, "RSA"))
        return;
    worker->signer = EVP_PKEY_CTX_new(worker->key, NULL);
    worker->verifier = EVP_PKEY_CTX_new(worker->key, NULL);
    require(EVP_PKEY_sign_init(worker->signer) == 1 &&
            EVP_PKEY_verify_init(worker->verifier) == 1 &&
            EVP_PKEY_CTX_set_signature_md(worker->signer, worker->sha256) == 1 &&
            EVP_PKEY_CTX_set_signature_md(worker->verifier, worker->sha256) == 1);
}

static void sign(struct worker *worker)
{
    worker->signature_len = sizeof worker->signature;
    if (worker->signer) {
        require(EVP_PKEY_sign(worker->signer, worker->signature, &worker->signature_len,
                              worker->digest, sizeof worker->digest) == 1);
        return;
    }
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    require(context && EVP_DigestSignInit(context, NULL, NULL, NULL, worker->key) == 1 &&
            EVP_DigestSign(context, worker->signature, &worker->signature_len, worker->digest,
                           sizeof worker->digest) == 1);
    EVP_MD_CTX_free(context);
}

/* One write: a field to insert at the top, and "continue". */
static bool end_message(struct worker *worker, int fd)
{
    static const char insert[] = "i\0\0\0\0X-Limit\0 ", accept[] = "\0\0\0\0\1c";
    unsigned char reply[sizeof insert + (size_t)2 * SIGNATURE_MAX];

    require(EVP_DigestFinal_ex(worker->body, worker->digest, NULL));
    for (long i = 0; i < signatures; i++)
        sign(worker);
    for (long i = 0; i < verifications; i++)
        require(EVP_PKEY_verify(worker->verifier, worker->signature, worker->signature_len,
                                worker->digest, sizeof worker->digest) == 1);
    unsigned char *end = mempcpy(reply + 4, insert, sizeof insert - 1);
    end += EVP_EncodeBlock(end, worker->signature, (int)worker->signature_len);
    memcpy(reply, &(uint32_t){htonl((uint32_t)(end + 1 - reply - 4))}, 4);
    end = mempcpy(end, accept, sizeof accept - 1);
    return write(fd, reply, (size_t)(end - reply)) > 0;
}

/* False to hang up. */
static bool take_packet(struct worker *worker, int fd, const unsigned char *packet, size_t len)
{
    switch (packet[0]) {
    case 'O':
        return write(fd, negotiation.data, negotiation.len) > 0;
    case 'M':
        return EVP_DigestInit_ex(worker->body, worker->sha256, NULL);
    case 'B':
        return EVP_DigestUpdate(worker->body, packet + 1, len - 1);
    case 'E':
        return end_message(worker, fd);
    default:
        return packet[0] != 'Q';
    }
}

static void serve(struct worker *worker, int fd)
{
    size_t start = 0, end = 0;
    for (ssize_t got; (got = read(fd, worker->input + end, INPUT_SIZE - end)) > 0;) {
        end += (size_t)got;
        for (uint32_t len; end - start > 4; start += 4 + (size_t)len) {
            memcpy(&len, worker->input + start, 4);
            len = ntohl(len);
            if (len > end - start - 4)
                break;
            if (!len || !take_packet(worker, fd, worker->input + start + 4, len))
                return;
        }
        if (start == end || end > INPUT_SIZE / 2) {
            memmove(worker->input, worker->input + start, end - start);
            end -= start;
            start = 0;
        }
    }
}

static void *work(void *worker)
{
    for (int fd; (fd = accept(listener, NULL, NULL)) >= 0; close(fd))
        serve(worker, fd);
    return NULL;
}

int main(int argc, char **argv)
{
    static struct worker workers[THREADS];
    const struct endpoint_access for_all = {(uid_t)-1, (gid_t)-1, 0666};
    struct error error = {"usage: limit SOCKET NEGOTIATION KEY SIGNATURES VERIFICATIONS"};
    struct endpoint endpoint;
    pthread_t thread;

    if (argc != 6 || !endpoint_parse(argv[1], NULL, &endpoint, &error) ||
        !file_read(argv[2], INPUT_SIZE, &negotiation, &error) ||
        (listener = endpoint_listen(&endpoint, &for_all, &error)) < 0) {
        fprintf(stderr, "%s\n", error.text);
        return EX_USAGE;
    }
    fcntl(listener, F_SETFL, 0);
    signal(SIGPIPE, SIG_IGN);
    key_path = argv[3];
    signatures = strtol(argv[4], NULL, 10);
    verifications = strtol(argv[5], NULL, 10);
    for (size_t i = 0; i < THREADS; i++) {
        set_up(&workers[i]);
        require(pthread_create(&thread, NULL, work, &workers[i]) == 0);
    }
    return pthread_join(thread, NULL);
}
