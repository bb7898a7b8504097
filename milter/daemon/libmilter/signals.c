#include "daemon/libmilter/signals.h"

#include <signal.h>
#include <stddef.h>
#include <unistd.h>

static sigset_t handled;

/* libmilter starts a thread that calls sigwait and stops the milter on SIGHUP, and it has no switch
 * for that. Two threads that wait for one signal would race for it. So this takes the place of the
 * C library's sigwait, and lets that thread sleep for good. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved */
int sigwait(const sigset_t *restrict set, int *restrict number)
{
    (void)set;
    (void)number;
    for (;;)
        pause();
}

void signals_take_over(void)
{
    static const int numbers[] = {SIGHUP, SIGUSR1, SIGTERM, SIGINT};
    sigemptyset(&handled);
    for (size_t i = 0; i < sizeof numbers / sizeof numbers[0]; i++)
        sigaddset(&handled, numbers[i]);
    pthread_sigmask(SIG_BLOCK, &handled, NULL);
    signal(SIGPIPE, SIG_IGN);
}

enum event signals_wait(int timeout_ms)
{
    struct timespec timeout = {timeout_ms / 1000, timeout_ms % 1000 * 1000000L};
    int number =
        timeout_ms < 0 ? sigwaitinfo(&handled, NULL) : sigtimedwait(&handled, NULL, &timeout);
    if (number < 0)
        return EVENT_NONE;
    return number == SIGHUP || number == SIGUSR1 ? EVENT_RELOAD : EVENT_STOP;
}
