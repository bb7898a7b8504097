#include "sig/canon_scan.h"

#ifdef __x86_64__

#include <immintrin.h>
#include <pthread.h>

#define AVX2 __attribute__((target("avx2,popcnt")))
#define AVX512 __attribute__((target("avx2,popcnt,avx512bw,avx512vl,avx512vbmi2")))

enum {
    BLOCK = 32
};

/* For each set of bytes to keep out of eight, the shuffle that moves them to the front. */
static uint64_t shuffles[256];

static void make_shuffles(void)
{
    for (unsigned keep = 0; keep < ARRAY_LEN(shuffles); keep++)
        for (unsigned byte = 8; byte--;)
            if (keep >> byte & 1)
                shuffles[keep] = shuffles[keep] << 8 | byte;
}

AVX2 static inline __m256i load(const char *at)
{
    return _mm256_loadu_si256((const __m256i *)(const void *)at);
}

AVX2 static inline __m256i equal(const char *at, char c)
{
    return _mm256_cmpeq_epi8(load(at), _mm256_set1_epi8(c));
}

AVX2 static inline uint32_t bits(__m256i matches)
{
    return (uint32_t)_mm256_movemask_epi8(matches);
}

/* The tests of canon_scan.c, for a block at once. */
AVX2 static inline __m256i bare_lfs(const char *at)
{
    return equal(at, '\n') & ~equal(at - 1, '\r');
}

AVX2 static inline __m256i blanks(const char *at)
{
    return equal(at, ' ') | equal(at, '\t');
}

AVX2 static inline __m256i dropped(const char *at)
{
    return blanks(at) &
           (blanks(at + 1) | equal(at + 1, '\n') | (equal(at + 1, '\r') & equal(at + 2, '\n')));
}

AVX2 static size_t clean_avx2(const char *text, size_t len, enum canon canon)
{
    size_t i = 0;
    for (; i + BLOCK < len; i += BLOCK) {
        __m256i changes = bare_lfs(text + i);
        /* Most of what is large is base64, which has no white space. */
        if (canon == CANON_RELAXED && bits(blanks(text + i)))
            changes |= equal(text + i, '\t') | dropped(text + i);
        if (bits(changes))
            return i;
    }
    return i + canon_scanner_plain.clean(text + i, len - i, canon);
}

/* These store the bytes that `keep` names, and return the end of them. This one takes the low 8. */
AVX2 static inline char *store_eight(char *out, __m128i bytes, uint32_t keep)
{
    keep &= 0xff;
    __m128i shuffle = _mm_cvtsi64_si128((long long)shuffles[keep]);
    _mm_storel_epi64((__m128i *)(void *)out, _mm_shuffle_epi8(bytes, shuffle));
    return out + __builtin_popcount(keep);
}

AVX2 static inline char *store_avx2(char *out, __m256i block, uint32_t keep)
{
    __m128i low = _mm256_castsi256_si128(block);
    __m128i high = _mm256_extracti128_si256(block, 1);
    out = store_eight(out, low, keep);
    out = store_eight(out, _mm_srli_si128(low, 8), keep >> 8);
    out = store_eight(out, high, keep >> 16);
    return store_eight(out, _mm_srli_si128(high, 8), keep >> 24);
}

AVX512 static inline char *store_avx512(char *out, __m256i block, uint32_t keep)
{
    _mm256_storeu_si256((__m256i *)(void *)out, _mm256_maskz_compress_epi8(keep, block));
    return out + __builtin_popcount(keep);
}

/* Inlined, so that `store` is too. */
AVX2 __attribute__((always_inline)) static inline size_t
rewrite(char *out, const char *text, size_t len, enum canon canon,
        char *(*store)(char *out, __m256i block, uint32_t keep))
{
    char *next = out;
    size_t i = 0;
    for (; i + BLOCK < len; i += BLOCK) {
        const char *at = text + i;
        if (bits(bare_lfs(at))) {
            next += canon_scanner_plain.rewrite(next, at, BLOCK, canon);
            continue;
        }
        __m256i block = load(at);
        uint32_t keep = UINT32_MAX;
        if (canon == CANON_RELAXED) {
            block = _mm256_blendv_epi8(block, _mm256_set1_epi8(' '), equal(at, '\t'));
            keep = ~bits(dropped(at));
        }
        next = store(next, block, keep);
    }
    return (size_t)(next - out) + canon_scanner_plain.rewrite(next, text + i, len - i, canon);
}

AVX2 static size_t rewrite_avx2(char *out, const char *text, size_t len, enum canon canon)
{
    return rewrite(out, text, len, canon, store_avx2);
}

AVX512 static size_t rewrite_avx512(char *out, const char *text, size_t len, enum canon canon)
{
    return rewrite(out, text, len, canon, store_avx512);
}

const struct canon_scanner *canon_scanner_avx2(void)
{
    static const struct canon_scanner scanner = {clean_avx2, rewrite_avx2};
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (!__builtin_cpu_supports("avx2"))
        return NULL;
    pthread_once(&once, make_shuffles);
    return &scanner;
}

/* Only its instruction to drop bytes helps: vectors of 64 bytes scan more slowly. */
const struct canon_scanner *canon_scanner_avx512(void)
{
    static const struct canon_scanner scanner = {clean_avx2, rewrite_avx512};
    bool supported = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl") &&
                     __builtin_cpu_supports("avx512vbmi2");
    return supported ? &scanner : NULL;
}

#else

const struct canon_scanner *canon_scanner_avx2(void)
{
    return NULL;
}

const struct canon_scanner *canon_scanner_avx512(void)
{
    return NULL;
}

#endif
