/* relayflowd: the milter's life from start to stop. */
#include "daemon/libmilter/signals.h"
#include "daemon/metrics.h"
#include "daemon/notify.h"
#include "daemon/process.h"
#include "daemon/service.h"
#include "daemon/socketmap.h"
#include "sig/openssl_memory.h"
#include "util/clock.h"

#include <getopt.h>
#include <libmilter/mfapi.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sysexits.h>
#include <unistd.h>

enum {
    STOP_WAIT_MS = 10000,
    LAST_REPLY_MS = 50
};

static const char usage[] =
    "Usage: relayflowd [-c FILE] [--zone FILE]\n"
    "\n"
    "The milter that signs and seals mail with flow identifiers. It stays in the foreground.\n"
    "SIGHUP or SIGUSR1 reloads; SIGTERM finishes the messages under way and exits.\n"
    "\n"
    "  -c, --config FILE  default: " CONFIG_DEFAULT_PATH "\n"
    "  --zone FILE        answer look-ups from this zone file, not from DNS\n"
    "  --version\n"
    "\n"
    "Example:\n"
    "  relayflow -c relayflow.conf check && relayflowd -c relayflow.conf\n";

struct options {
    const char *config;
    const char *zone;
};

static atomic_bool milter_failed;

static struct options read_options(int argc, char **argv)
{
    static const struct option known[] = {{"config", required_argument, NULL, 'c'},
                                          {"zone", required_argument, NULL, 'z'},
                                          {"help", no_argument, NULL, 'h'},
                                          {"version", no_argument, NULL, 'V'},
                                          {0}};
    const char *named = getenv("RELAYFLOW_CONFIG");
    struct options options = {named ? named : CONFIG_DEFAULT_PATH, NULL};
    int letter;
    while ((letter = getopt_long(argc, argv, "c:h", known, NULL)) != -1 && letter != '?') {
        if (letter == 'h' || letter == 'V') {
            fputs(letter == 'h' ? usage : "relayflowd " PACKAGE_VERSION "\n", stdout);
            exit(EX_OK);
        }
        *(letter == 'c' ? &options.config : &options.zone) = optarg;
    }
    if (letter == '?' || optind < argc) {
        fputs(usage, stderr);
        exit(EX_USAGE);
    }
    return options;
}

static void *run_milter(void *unused)
{
    smfi_main();
    milter_failed = true;
    kill(getpid(), SIGTERM);
    return unused;
}

static bool start_threads(const struct process *process, struct error *error)
{
    pthread_t thread;
    if ((process->metrics >= 0 && !metrics_start(process->metrics, service_engine, error)) ||
        (process->socketmap >= 0 && !socketmap_start(process->socketmap, service_engine, error)))
        return false;
    int number = pthread_create(&thread, NULL, run_milter, NULL);
    if (number != 0)
        return error_set(error, "cannot start a thread: %s", strerror(number));
    pthread_detach(thread);
    return true;
}

static void log_loaded(const char *what, const char *where)
{
    struct engine *engine = service_engine();
    log_info("%s %s (version " PACKAGE_VERSION ", keys: %zu, customers: %zu)", what, where,
             engine->config->keys.count, engine->config->customers.count);
    engine_release(engine);
}

/* Secret and keys are read as the service user, as each reload will read them. Until the daemon is
 * ready, errors go to standard error. */
static int start(struct process *process, const struct options *options)
{
    struct problems problems = {0};
    struct error error;
    char socket[ENDPOINT_TEXT_SIZE];
    process->settings = config_load(options->config, CONFIG_SETTINGS, &problems);
    bool readable = !problems.errors || service_log_problems(&problems);
    problems_free(&problems);
    if (!readable)
        return EX_CONFIG;
    if (!process_start(process, &error)) {
        log_error("%s: %s", process->settings->path, error.text);
        return EX_CONFIG;
    }
    if (!service_load(process->settings->path, options->zone))
        return EX_CONFIG;
    log_open("relayflowd", process->settings->log);
    if (!start_threads(process, &error)) {
        log_error("%s", error.text);
        return EX_OSERR;
    }
    if (geteuid() == 0)
        log_warning("running as root; set user in %s", process->settings->path);
    log_loaded("ready on", endpoint_format(&process->settings->socket, socket));
    notify_systemd("READY=1");
    return EX_OK;
}

static void reload(const char *path, const char *zone)
{
    char state[64];
    snprintf(state, sizeof state, "RELOADING=1\nMONOTONIC_USEC=%lld", (long long)clock_us());
    notify_systemd(state);
    bool loaded = service_load(path, zone);
    metrics_count_reload(loaded);
    if (loaded)
        log_loaded("reloaded", path);
    else
        log_error("reload failed, so the old settings stay");
    notify_systemd(loaded ? "READY=1\nSTATUS=" : "READY=1\nSTATUS=The last reload failed");
}

/* smfi_stop would drop messages under way, and take seconds. So libmilter runs to the end, and is
 * refused new work. A second signal cuts the wait short. */
static void drain(void)
{
    int64_t deadline = clock_ms() + STOP_WAIT_MS;
    while (service_messages_under_way() && clock_ms() < deadline && signals_wait(10) != EVENT_STOP)
        continue;
    unsigned left = service_messages_under_way();
    if (left)
        log_warning("messages still under way: %u; the MTA's default action applies to them", left);
    /* libmilter sends a verdict only after our callback has returned. */
    signals_wait(LAST_REPLY_MS);
}

/* Present only under a sanitizer. */
void check_for_leaks(void) __asm__("__lsan_do_leak_check") __attribute__((weak));

/* libmilter's threads are still running, so no library's exit handler may. */
static _Noreturn void leave(int code)
{
    if (check_for_leaks)
        check_for_leaks();
    _exit(code);
}

int main(int argc, char **argv)
{
    struct options options = read_options(argc, argv);
    struct process process = {0};
    openssl_memory_init();
    signals_take_over();

    int code = start(&process, &options);
    bool started = code == EX_OK;
    for (enum event event; started && (event = signals_wait(-1)) != EVENT_STOP;)
        if (event == EVENT_RELOAD)
            reload(process.settings->path, options.zone);
    if (milter_failed) {
        log_error("libmilter gave up; syslog may say why");
        code = EX_SOFTWARE;
    }

    notify_systemd("STOPPING=1");
    process_remove_files(&process);
    service_stop();
    if (started) {
        drain();
        socketmap_stop();
        metrics_stop();
        log_info("stopped");
    }
    config_release(process.settings);
    leave(code);
}
