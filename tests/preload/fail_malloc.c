/* For LD_PRELOAD: makes allocations fail on demand.
 *
 * FAIL_MALLOC names a file of four 64-bit numbers that the test changes as it goes: how many
 * allocations from now the next failure comes (0 for never), the mean gap to the one after that
 * (0 for none), the failures so far, and whether successes set errno too, as glibc's may.
 *
 * A crash, or a library's call of exit, leaves a stack trace on standard error. */
#include <errno.h>
#include <execinfo.h>
#include <fcntl.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

void *real_malloc(size_t size) __asm__("__libc_malloc");
void *real_calloc(size_t nmemb, size_t size) __asm__("__libc_calloc");
void *real_realloc(void *ptr, size_t size) __asm__("__libc_realloc");

static struct control {
    _Atomic int64_t countdown, gap, failures, spoil_errno;
} * control;

static const int crashes[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL};

static void print_trace(void)
{
    void *frames[32];
    control->countdown = 0;
    dprintf(STDERR_FILENO, "crashed at:\n");
    backtrace_symbols_fd(frames, backtrace(frames, 32), STDERR_FILENO);
}

static void on_crash(int number, siginfo_t *info, void *context)
{
    (void)info, (void)context;
#ifdef __x86_64__
    /* No trace leads out of a call through a null pointer, so step back to the caller. */
    greg_t *registers = ((ucontext_t *)context)->uc_mcontext.gregs;
    if (!registers[REG_RIP]) {
        /* NOLINTNEXTLINE(performance-no-int-to-ptr) */
        registers[REG_RIP] = *(const greg_t *)registers[REG_RSP];
        registers[REG_RSP] += 8;
    }
#endif
    print_trace();
    raise(number);
}

/* The daemon itself leaves through _exit. */
static void on_library_exit(int status, void *unused)
{
    (void)status;
    (void)unused;
    print_trace();
}

__attribute__((constructor)) static void watch_for_crashes(void)
{
    const struct sigaction action = {.sa_sigaction = on_crash,
                                     .sa_flags = (int)(SA_RESETHAND | SA_SIGINFO)};
    void *frame;
    backtrace(&frame, 1); /* its first call loads a library */
    for (size_t i = 0; i < sizeof crashes / sizeof crashes[0]; i++)
        sigaction(crashes[i], &action, NULL);
    on_exit(on_library_exit, NULL);
}

/* The resolver's thread blocks all signals, and would die without a trace. */
/* NOLINTNEXTLINE(readability-inconsistent-declaration-parameter-name): glibc's are reserved */
int sigfillset(sigset_t *set)
{
    sigemptyset(set);
    for (int number = 1; number < SIGRTMIN; number++)
        sigaddset(set, number);
    for (size_t i = 0; i < sizeof crashes / sizeof crashes[0]; i++)
        sigdelset(set, crashes[i]);
    return 0;
}

__attribute__((constructor)) static void map_control(void)
{
    const char *path = getenv("FAIL_MALLOC");
    int fd = path ? open(path, O_RDWR) : -1;
    void *mapped = mmap(NULL, sizeof *control, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    if (mapped == MAP_FAILED)
        abort();
    control = mapped;
    close(fd);
}

static bool fails(void)
{
    if (control && control->spoil_errno)
        errno = ENOMEM;
    if (!control || control->countdown <= 0 || control->countdown-- != 1)
        return false;
    int64_t gap = control->gap;
    int64_t failures = ++control->failures;
    control->countdown = gap ? 1 + failures * 7919 % (2 * gap) : 0;
    errno = ENOMEM;
    return true;
}

void *malloc(size_t size)
{
    return fails() ? NULL : real_malloc(size);
}

void *calloc(size_t nmemb, size_t size)
{
    return fails() ? NULL : real_calloc(nmemb, size);
}

void *realloc(void *ptr, size_t size)
{
    return size && fails() ? NULL : real_realloc(ptr, size);
}
