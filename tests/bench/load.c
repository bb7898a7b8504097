/* Sends message files to a milter in turn, over and over, and prints JSON.
 * Any message that is refused, or comes back without the expected field, ends it with status 1. */
#include "cli/message_io.h"
#include "cli/mta/client.h"
#include "util/clock.h"

#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sysexits.h>
#include <unistd.h>

static const char usage[] =
    "usage: load [OPTION]... SOCKET MESSAGE-FILE...\n"
    "  -c N        connections at a time (1)\n"
    "  -k N        messages on each connection (1)\n"
    "  -t SECONDS  stop after this time\n"
    "  -n N        stop after this many messages\n"
    "  -w          open all the connections, and only then send on them\n"
    "  -l LOGIN    -a CLIENT-ADDRESS    -f SENDER    -r RECIPIENT\n"
    "  -e FIELD    the header field that the milter must add\n"
    "  -o PREFIX   write a first and a last message to PREFIX.first and .last\n";

enum {
    TIMEOUT_MS = 120 * 1000,
    CONNECTIONS_MAX = 10000,
    FILES_MAX = 100
};

struct worker {
    pthread_t thread;
    struct mta *mta; /* NULL between connections */
    long sent;
    const struct message_file *sampled[2];
    struct buf latencies;  /* in microseconds, as int64_t */
    struct buf samples[2]; /* the fields that were added to its first and its last message */
};

static struct endpoint milter;
static struct envelope session = {.mta_name = "relay.example", .helo = "mail.sender.example"};
static struct mta_message envelope = {.queue_id = "4XyZ1234"};
static struct message_file files[FILES_MAX];
static size_t file_count;
static atomic_size_t turn;
static const char *expected_field;
static const char *sample_prefix;
static long connections = 1, per_connection = 1;
static double seconds = 1e6;
static int64_t deadline_us;
static atomic_long messages_left = LONG_MAX;
static bool open_first;
static pthread_barrier_t all_open;

static void require(bool ok, const char *problem)
{
    if (!ok) {
        fprintf(stderr, "load: %s\n", problem);
        _exit(1);
    }
}

static void add_fields(struct buf *out, const struct headers *headers)
{
    for (size_t i = 0; i < headers->count; i++) {
        buf_add_span(out, headers->fields[i].name);
        buf_addc(out, ':');
        buf_add_span(out, headers->fields[i].value);
        buf_adds(out, "\r\n");
    }
}

static void check(const struct mta_result *result)
{
    bool found = !expected_field;

    require(result->verdict == MTA_ACCEPT, result->reply ? result->reply : "a message was refused");
    for (size_t i = 0; !found && i < result->added.count; i++)
        found = span_is_nocase(result->added.fields[i].name, expected_field);
    require(found, "a message came back without the expected field");
}

static void send_one(struct worker *worker)
{
    struct arena arena = {0};
    struct mta_result result;
    struct error error;
    const struct message_file *file = &files[turn++ % file_count];
    struct mta_message message = envelope;
    bool first = worker->sent++ == 0;
    int64_t started_us = clock_us();

    message.headers = file->headers;
    message.body = file->body;
    if (!worker->mta)
        worker->mta = mta_open(&milter, &session, TIMEOUT_MS, &error);
    require(worker->mta, error.text);
    if (open_first && first)
        pthread_barrier_wait(&all_open);
    require(mta_send(worker->mta, &arena, &message, &result, &error), error.text);
    int64_t latency_us = clock_us() - started_us;
    if (worker->sent % per_connection == 0) {
        mta_close(worker->mta);
        worker->mta = NULL;
    }

    check(&result);
    buf_add(&worker->latencies, &latency_us, sizeof latency_us);
    struct buf *sample = &worker->samples[!first];
    worker->sampled[!first] = file;
    buf_truncate(sample, 0);
    add_fields(sample, &result.added);
    arena_free(&arena);
}

static void *work(void *data)
{
    struct worker *worker = data;

    if (open_first)
        send_one(worker);
    while (!open_first && clock_us() < deadline_us && messages_left-- > 0)
        send_one(worker);
    mta_close(worker->mta);
    return NULL;
}

static void write_sample(const struct worker *workers, size_t which)
{
    const struct worker *worker = workers;
    struct buf path = {0};
    struct buf header = {0};

    while (worker < workers + connections && worker->samples[which].len == 0)
        worker++;
    if (worker == workers + connections)
        return;
    buf_addf(&path, "%s.%s", sample_prefix, which ? "last" : "first");
    buf_add_span(&header, buf_span(&worker->samples[which]));
    add_fields(&header, &worker->sampled[which]->headers);
    FILE *out = fopen(buf_str(&path), "w");
    require(out, "cannot write the sample");
    fprintf(out, "%s\r\n", buf_str(&header));
    fwrite(worker->sampled[which]->body.p, 1, worker->sampled[which]->body.len, out);
    require(fclose(out) == 0, "cannot write the sample");
    buf_free(&path);
    buf_free(&header);
}

static int ascending(const void *left, const void *right)
{
    int64_t a = *(const int64_t *)left;
    int64_t b = *(const int64_t *)right;

    return (a > b) - (a < b);
}

static void report(const struct worker *workers, int64_t elapsed_us)
{
    struct buf all = {0};

    for (long i = 0; i < connections; i++)
        buf_add_span(&all, buf_span(&workers[i].latencies));
    require(!all.failed && all.len > 0, "no message was sent");
    int64_t *latencies = (int64_t *)all.data;
    size_t count = all.len / sizeof *latencies;
    size_t median = count / 2;
    size_t tail = count * 99 / 100;
    qsort(latencies, count, sizeof *latencies, ascending);
    printf("{\"messages\": %zu, \"seconds\": %f, \"p50_ms\": %f, "
           "\"p99_ms\": %f, \"max_ms\": %f}\n",
           count, (double)elapsed_us / 1e6, (double)latencies[median] / 1e3,
           (double)latencies[tail] / 1e3, (double)latencies[count - 1] / 1e3);
    buf_free(&all);
}

static bool take_option(struct arena *arena, int option)
{
    switch (option) {
    case 'c':
        connections = strtol(optarg, NULL, 10);
        return connections > 0 && connections <= CONNECTIONS_MAX;
    case 'k':
        per_connection = strtol(optarg, NULL, 10);
        return per_connection > 0;
    case 't':
        return (seconds = strtod(optarg, NULL)) > 0;
    case 'n':
        messages_left = strtol(optarg, NULL, 10);
        return messages_left > 0;
    case 'w':
        return (open_first = true);
    case 'l':
        return (session.login = optarg);
    case 'a':
        return ip_parse(span_of(optarg), &session.client);
    case 'f':
        return (envelope.sender = optarg);
    case 'r':
        return strings_add(&envelope.recipients, arena, optarg);
    case 'e':
        return (expected_field = optarg);
    case 'o':
        return (sample_prefix = optarg);
    default:
        return false;
    }
}

int main(int argc, char **argv)
{
    static struct arena arena;
    static struct worker workers[CONNECTIONS_MAX];
    struct error error;
    bool ok = true;

    for (int option; ok && (option = getopt(argc, argv, "c:k:t:n:wl:a:f:r:e:o:")) != -1;)
        ok = take_option(&arena, option);
    if (!ok || argc - optind < 2 || argc - optind > FILES_MAX || envelope.recipients.count == 0) {
        fputs(usage, stderr);
        return EX_USAGE;
    }
    require(endpoint_parse(argv[optind], NULL, &milter, &error), error.text);
    while (++optind < argc)
        require(message_file_read(&arena, argv[optind], &files[file_count++], &error) == 0,
                error.text);
    pthread_barrier_init(&all_open, NULL, (unsigned)connections);

    int64_t started_us = clock_us();
    deadline_us = started_us + (int64_t)(seconds * 1e6);
    for (long i = 0; i < connections; i++)
        require(pthread_create(&workers[i].thread, NULL, work, &workers[i]) == 0,
                "cannot start a thread");
    for (long i = 0; i < connections; i++)
        pthread_join(workers[i].thread, NULL);
    report(workers, clock_us() - started_us);
    for (size_t which = 0; sample_prefix && which < 2; which++)
        write_sample(workers, which);
    return 0;
}
