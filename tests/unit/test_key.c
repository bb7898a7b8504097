#include "sig/der.h"
#include "sig/key_record.h"
#include "support/random.h"
#include "support/unit.h"
#include "util/base64.h"

#include <pthread.h>

static struct key *new_key(enum key_type type)
{
    struct error error;
    struct key *key = key_generate(type, 1024, &error);
    assert_non_null(key);
    return key;
}

static bool signs_validly(const struct key *key, struct key_cache *cache)
{
    struct digest digest = {{1, 2, 3}};
    struct buf text = {0};
    struct buf signature = {0};
    key_write_record(&text, key);
    struct key_record *record = key_cache_get(cache, buf_span(&text));
    buf_truncate(&text, 0);
    key_sign(&text, key, &digest);
    bool valid = false;
    bool ok = base64_decode(&signature, buf_span(&text)) &&
              key_record_verify(record, &digest, buf_span(&signature), &valid);
    key_record_release(record);
    buf_free(&signature);
    buf_free(&text);
    return ok && valid;
}

static bool matches(const struct key *key, struct span text, struct error *error)
{
    struct key_record *record = key_record_parse(text);
    bool ok = key_record_matches(record, key, error);
    key_record_release(record);
    return ok;
}

TEST(keys_survive_pem_and_match_only_their_record)
{
    for (enum key_type type = KEY_RSA; type <= KEY_ED25519; type++) {
        struct error error;
        struct key *key = new_key(type);
        struct key *other = new_key(type);
        struct buf pem = {0};
        struct buf record = {0};
        key_write_pem(&pem, key);
        key_write_record(&record, key);
        struct key *again = key_parse(buf_span(&pem), &error);
        assert_non_null(again);
        assert_true(matches(again, buf_span(&record), &error));
        assert_false(matches(other, buf_span(&record), &error));
        assert_string_equal(error.text, "the key record holds another key");
        buf_adds(&record, "; h=sha1");
        assert_false(matches(key, buf_span(&record), &error));
        buf_wipe(&pem);
        buf_free(&record);
        key_free(key);
        key_free(again);
        key_free(other);
    }
}

TEST(damage_to_any_byte_of_an_rsa_key_is_refused)
{
    struct random random = random_start(3);
    struct key *key = new_key(KEY_RSA);
    struct buf der = {0};
    struct error error;
    buf_add(&der, key->secret, key->secret_len);
    for (size_t i = 0; i < der.len; i++) {
        der.data[i] = (char)(der.data[i] ^ 1 << random_below(&random, 8));
        assert_null(key_parse(buf_span(&der), &error));
        der.data[i] = key->secret[i];
        assert_null(key_parse((struct span){der.data, i}, &error));
    }
    buf_free(&der);
    key_free(key);
}

static void assert_rsa_fault(size_t modulus_bytes, const char *exponent, const char *expected)
{
    char modulus[2048];
    struct buf der = {0};
    struct buf text = {0};
    memset(modulus, 0xff, sizeof modulus);
    der_add_number(&der, (struct span){modulus, modulus_bytes});
    der_add_number(&der, span_of(exponent));
    der_wrap(&der, 0, DER_SEQUENCE);
    buf_adds(&text, "p=");
    base64_encode(&text, der.data, der.len);
    struct key_record *record = key_record_parse(buf_span(&text));
    assert_non_null(strstr(record->fault ? record->fault : "none", expected));
    key_record_release(record);
    buf_free(&der);
    buf_free(&text);
}

TEST(published_rsa_keys_are_bounded)
{
    assert_rsa_fault(127, "\x03", "shorter");
    assert_rsa_fault(128, "\x03", "none");
    assert_rsa_fault(1024, "\x01\x01\x01\x01\x01", "none");
    assert_rsa_fault(1025, "\x03", "longer");
    assert_rsa_fault(256, "\x02\x01\x01\x01\x01", "too large");
    assert_rsa_fault(256, "\x01", "invalid");
    assert_rsa_fault(256, "\x04", "invalid");
}

TEST(random_signatures_are_invalid_and_no_failure)
{
    struct random random = random_start(4);
    for (enum key_type type = KEY_RSA; type <= KEY_ED25519; type++) {
        struct key *key = new_key(type);
        struct buf text = {0};
        key_write_record(&text, key);
        struct key_record *record = key_record_parse(buf_span(&text));
        for (size_t round = 0; round < 300; round++) {
            bool valid = true;
            buf_truncate(&text, 0);
            random_text(&random, &text, round % 4 * 64, NULL);
            assert_true(key_record_verify(record, &(struct digest){{0}}, buf_span(&text), &valid));
            assert_false(valid);
        }
        key_record_release(record);
        buf_free(&text);
        key_free(key);
    }
}

struct shared {
    const struct key *key;
    struct key_cache *cache;
    atomic_int valid;
};

static void *sign_often(void *data)
{
    struct shared *shared = data;
    for (int i = 0; i < 40; i++)
        shared->valid += signs_validly(shared->key, shared->cache);
    return NULL;
}

TEST(threads_that_come_and_go_share_a_key)
{
    struct key *key = new_key(KEY_RSA);
    struct shared shared = {key, key_cache_new(), 0};
    pthread_t threads[8];
    for (int wave = 0; wave < 2; wave++) {
        for (size_t i = 0; i < ARRAY_LEN(threads); i++)
            assert_int_equal(pthread_create(&threads[i], NULL, sign_often, &shared), 0);
        for (size_t i = 0; i < ARRAY_LEN(threads); i++)
            pthread_join(threads[i], NULL);
    }
    assert_int_equal(shared.valid, 2 * 8 * 40);
    key_cache_free(shared.cache);
    key_free(key);
}

TEST(more_keys_than_are_kept_ready_all_sign)
{
    static struct key *keys[1500];
    struct key_cache *cache = key_cache_new();
    for (size_t i = 0; i < 2 * ARRAY_LEN(keys); i++) {
        if (i < ARRAY_LEN(keys))
            keys[i] = new_key(KEY_ED25519);
        assert_true(signs_validly(keys[i % ARRAY_LEN(keys)], cache));
    }
    for (size_t i = 0; i < ARRAY_LEN(keys); i++)
        key_free(keys[i]);
    key_cache_free(cache);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(keys_survive_pem_and_match_only_their_record),
        cmocka_unit_test(damage_to_any_byte_of_an_rsa_key_is_refused),
        cmocka_unit_test(published_rsa_keys_are_bounded),
        cmocka_unit_test(random_signatures_are_invalid_and_no_failure),
        cmocka_unit_test(threads_that_come_and_go_share_a_key),
        cmocka_unit_test(more_keys_than_are_kept_ready_all_sign),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
