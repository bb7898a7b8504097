#include "dns/client.h"

#include "dns/packet.h"
#include "dns/upstream.h"
#include "util/clock.h"
#include "util/thread.h"

#include <arpa/nameser.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <unistd.h>

enum {
    USUAL_ROOM = 96,
    OVERFLOW_ROOM = 1024,
    JOBS_MAX = 4 * OVERFLOW_ROOM,
    PAUSE_MAX_MS = 1000,  /* of silence, before the next lane is used too */
    DETOUR_MS = 60 * 1000 /* until the first server is tried first again */
};

/* The `sec` argument of libunbound's callback. */
enum {
    SECURITY_BOGUS = 1,
    SECURITY_SECURE = 2
};

struct context {
    struct ub_ctx *unbound; /* opened on first use */
    size_t load;
};

/* The way to one server. A lone server gets two, because a context never has the same question out
 * twice. Room costs memory, so the large context stays closed until the small one is full. */
struct lane {
    struct context usual;
    struct context overflow;
};

/* A question on one lane. */
struct attempt {
    struct job *job;
    struct context *busy; /* NULL unless the question is out */
    int64_t sent_at;
};

struct job {
    struct dns_client *client;
    struct dns_lookup *lookup; /* NULL once it is finished */
    LIST_ENTRY(job) link;
    struct dns_event timer;
    size_t next_lane;
    unsigned failed_servers; /* a bit each */
    const char *problem;
    struct attempt attempts[DNS_SERVERS_MAX];
};

struct dns_client {
    struct dns_upstream upstream;
    int64_t timeout_ms;
    atomic_size_t job_count;
    atomic_bool stopping;

    pthread_mutex_t lock; /* for the next three */
    LIST_HEAD(, job) arrived;
    pthread_t thread;
    struct dns_event wake; /* its descriptor is -1 until the thread runs */

    /* The thread's own. */
    struct dns_loop loop;
    LIST_HEAD(, job) jobs;
    struct lane lanes[DNS_SERVERS_MAX];
    size_t lane_count;
    size_t detour_lane;
    int64_t detour_until;
};

static size_t server_of(const struct dns_client *client, size_t lane)
{
    return lane % client->upstream.servers.count;
}

static void finish(struct job *job, struct dns_answer answer, uint32_t ttl)
{
    if (job->lookup)
        dns_lookup_finish(job->lookup, &answer, ttl);
    job->lookup = NULL;
}

static void job_free(struct job *job)
{
    finish(job, dns_answer_trouble("the resolver was stopped"), 0);
    dns_event_stop(&job->timer);
    LIST_REMOVE(job, link);
    job->client->job_count--;
    free(job);
}

static void note_failure(struct job *job, size_t lane, const char *problem)
{
    job->failed_servers |= 1U << server_of(job->client, lane);
    job->problem = problem;
}

static size_t first_lane(const struct dns_client *client)
{
    return clock_ms() < client->detour_until ? client->detour_lane : 0;
}

static void end_attempt(struct attempt *attempt)
{
    attempt->busy->load--;
    attempt->busy = NULL;
    dns_event_start(&attempt->job->timer, 0);
}

static void take_packet(struct job *job, size_t lane, struct span packet, bool secure)
{
    struct dns_client *client = job->client;
    struct arena arena = {0};
    uint32_t ttl;
    struct dns_answer answer = dns_packet_answer(&arena, packet, &ttl);

    if (answer.status == DNS_TROUBLE) {
        note_failure(job, lane, answer.problem);
    } else {
        size_t first = first_lane(client);
        if (lane != first && job->attempts[first].busy) {
            client->detour_lane = server_of(client, lane);
            client->detour_until = clock_ms() + DETOUR_MS;
        }
        answer.secure = secure;
        finish(job, answer, ttl);
    }
    arena_free(&arena);
}

/* libunbound may call this from inside any of its functions, so what follows is left to on_timer.
 */
static void on_result(void *arg, int rcode, void *packet, int len, int security, char *why_bogus,
                      int rate_limited)
{
    struct attempt *attempt = arg;
    struct job *job = attempt->job;
    size_t lane = (size_t)(attempt - job->attempts);
    bool silent = clock_ms() - attempt->sent_at >= job->client->upstream.patience_ms * 9 / 10;

    (void)why_bogus;
    (void)rate_limited;
    end_attempt(attempt);
    if (!job->lookup)
        return;
    if (security == SECURITY_BOGUS)
        note_failure(job, lane, "the answer fails DNSSEC validation");
    else if (rcode == ns_r_noerror && packet)
        take_packet(job, lane, (struct span){packet, (size_t)len}, security == SECURITY_SECURE);
    else if (!silent)
        note_failure(job, lane, "the DNS look-up failed (SERVFAIL)");
}

static struct context *context_for(struct dns_client *client, size_t lane)
{
    bool full = client->lanes[lane].usual.load == USUAL_ROOM;
    struct context *context = full ? &client->lanes[lane].overflow : &client->lanes[lane].usual;

    if (!context->unbound)
        context->unbound = dns_upstream_open(&client->upstream, server_of(client, lane),
                                             full ? OVERFLOW_ROOM : USUAL_ROOM, &client->loop);
    return context;
}

static void send_on(struct job *job, size_t lane)
{
    struct context *context = context_for(job->client, lane);
    struct attempt *attempt = &job->attempts[lane];
    struct dns_question question;
    char name[DNS_NAME_TEXT_SIZE];

    dns_lookup_question(job->lookup, &question);
    dns_name_format(&question.name, name);
    *attempt = (struct attempt){job, context, clock_ms()};
    context->load++;
    if (!context->unbound || ub_resolve_event(context->unbound, name[0] ? name : ".", question.type,
                                              ns_c_in, attempt, on_result, NULL) != 0) {
        end_attempt(attempt);
        note_failure(job, lane, "the resolver is out of memory or file descriptors");
    }
}

static int64_t pause_ms(const struct dns_client *client)
{
    int64_t share = client->upstream.patience_ms / (int64_t)(client->lane_count + 1);

    return share < PAUSE_MAX_MS ? share : PAUSE_MAX_MS;
}

static void send_on_next_lane(struct job *job)
{
    struct dns_client *client = job->client;

    dns_event_start(&job->timer, pause_ms(client));
    for (size_t i = 0; i < client->lane_count; i++) {
        size_t lane = job->next_lane++ % client->lane_count;
        if (!job->attempts[lane].busy && !(job->failed_servers & 1U << server_of(client, lane))) {
            send_on(job, lane);
            return;
        }
    }
}

static bool is_busy(const struct job *job)
{
    for (size_t lane = 0; lane < job->client->lane_count; lane++)
        if (job->attempts[lane].busy)
            return true;
    return false;
}

/* An unanswered job lasts until its attempts have ended, though its sessions may have given up. A
 * new job would be joined to those attempts by libunbound, and mistake their end for a refusal. */
static void on_timer(int fd, short bits, void *arg)
{
    struct job *job = arg;
    const struct dns_client *client = job->client;
    bool all_failed = job->failed_servers == (1U << client->upstream.servers.count) - 1;

    (void)fd;
    (void)bits;
    if (job->lookup && !all_failed &&
        clock_ms() - dns_lookup_wanted_at(job->lookup) <=
            client->timeout_ms - pause_ms(client) / 2) {
        send_on_next_lane(job);
    } else if (!is_busy(job)) {
        finish(job, all_failed ? dns_answer_trouble(job->problem) : dns_answer_late, 0);
        job_free(job);
    }
}

static void on_wake(int fd, short bits, void *arg)
{
    struct dns_client *client = arg;
    struct job *job;
    eventfd_t count;

    (void)bits;
    eventfd_read(fd, &count);
    pthread_mutex_lock(&client->lock);
    while ((job = LIST_FIRST(&client->arrived))) {
        LIST_REMOVE(job, link);
        LIST_INSERT_HEAD(&client->jobs, job, link);
        job->next_lane = first_lane(client);
        dns_event_start(&job->timer, 0);
    }
    pthread_mutex_unlock(&client->lock);
}

static void *run(void *arg)
{
    struct dns_client *client = arg;
    struct job *next;

    dns_event_start(&client->wake, -1);
    while (!client->stopping)
        dns_loop_turn(&client->loop);

    on_wake(client->wake.fd, 0, client);
    for (size_t lane = 0; lane < client->lane_count; lane++) {
        dns_upstream_close(client->lanes[lane].usual.unbound);
        dns_upstream_close(client->lanes[lane].overflow.unbound);
    }
    for (struct job *job = LIST_FIRST(&client->jobs); job; job = next) {
        next = LIST_NEXT(job, link);
        job_free(job);
    }
    return NULL;
}

/* Its signals must be blocked: a broken TCP stream raises SIGPIPE. */
static bool start_thread(struct dns_client *client)
{
    client->wake.fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (client->wake.fd < 0)
        return false;
    int failure = thread_start(&client->thread, 0, run, client);
    if (failure) {
        close(client->wake.fd);
        client->wake.fd = -1;
    }
    return !failure;
}

/* Returns what went wrong, or NULL. */
static const char *hand_over(struct dns_client *client, struct dns_lookup *lookup)
{
    if (client->job_count >= JOBS_MAX)
        return "too many DNS look-ups are under way";
    struct job *job = calloc(1, sizeof *job);
    if (!job)
        return dns_answer_no_memory.problem;
    job->client = client;
    job->lookup = lookup;
    job->timer =
        (struct dns_event){.loop = &client->loop, .fd = -1, .callback = on_timer, .arg = job};

    pthread_mutex_lock(&client->lock);
    bool running = client->wake.fd >= 0 || start_thread(client);
    if (running) {
        client->job_count++;
        LIST_INSERT_HEAD(&client->arrived, job, link);
    }
    pthread_mutex_unlock(&client->lock);
    if (!running) {
        free(job);
        return "the resolver is out of threads or file descriptors";
    }
    eventfd_write(client->wake.fd, 1);
    return NULL;
}

void dns_client_ask(struct dns_client *client, struct dns_lookup *lookup)
{
    struct dns_answer failure = dns_answer_trouble(hand_over(client, lookup));

    if (failure.problem)
        dns_lookup_finish(lookup, &failure, 0);
}

struct dns_client *dns_client_new(const struct dns_settings *settings, struct error *error)
{
    struct dns_client *client = calloc(1, sizeof *client);

    if (!client)
        return error_null(error, "out of memory");
    pthread_mutex_init(&client->lock, NULL);
    dns_loop_init(&client->loop);
    client->wake = (struct dns_event){.loop = &client->loop,
                                      .fd = -1,
                                      .bits = UB_EV_READ | UB_EV_PERSIST,
                                      .callback = on_wake,
                                      .arg = client};
    client->timeout_ms = settings->timeout_ms;
    if (!dns_upstream_load(&client->upstream, settings, error)) {
        dns_client_free(client);
        return NULL;
    }
    client->lane_count = client->upstream.servers.count > 1 ? client->upstream.servers.count : 2;
    return client;
}

void dns_client_free(struct dns_client *client)
{
    if (!client)
        return;
    if (client->wake.fd >= 0) {
        client->stopping = true;
        eventfd_write(client->wake.fd, 1);
        pthread_join(client->thread, NULL);
        close(client->wake.fd);
    }
    dns_loop_free(&client->loop);
    dns_upstream_free(&client->upstream);
    pthread_mutex_destroy(&client->lock);
    free(client);
}
