/* For LD_PRELOAD: kill -9 at the first lasting change to a file's name.
 *
 * KILL_AT_STEP is "before" or "after". Runs that take turns at the two make one step each, and so
 * leave every state that a crash can leave. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

int step_rename(const char *from, const char *to) __asm__("rename");
int step_mknodat(int directory, const char *name, mode_t mode, dev_t device) __asm__("mknodat");
int step_unlinkat(int directory, const char *name, int flags) __asm__("unlinkat");

static void die_if(const char *moment)
{
    const char *chosen = getenv("KILL_AT_STEP");
    if (chosen && strcmp(chosen, moment) == 0)
        raise(SIGKILL);
}

static int done(long result)
{
    if (result == 0)
        die_if("after");
    return (int)result;
}

int step_rename(const char *from, const char *to)
{
    /* This copy is made anew until the step after it is taken. */
    if (strstr(to, ".previous"))
        return renameat(AT_FDCWD, from, AT_FDCWD, to);
    die_if("before");
    return done(renameat(AT_FDCWD, from, AT_FDCWD, to));
}

int step_mknodat(int directory, const char *name, mode_t mode, dev_t device)
{
    die_if("before");
    return done(syscall(SYS_mknodat, directory, name, mode, device));
}

int step_unlinkat(int directory, const char *name, int flags)
{
    if (faccessat(directory, name, F_OK, 0) == 0)
        die_if("before");
    return done(syscall(SYS_unlinkat, directory, name, flags));
}
