/* Fewer system calls for libmilter, which spends four on reading each packet of the MTA's.
 *
 * The daemon defines libmilter's reading function, mi_rd_cmd, and the dynamic linker has the
 * library call ours. It peeks at many packets at once. Their bytes stay in the socket until the
 * last is served, so libmilter still sees it readable and keeps the connection on this thread.
 * A larger packet takes one more call. One over 64 KB, or without its head yet, is left to the
 * library's own function. It is only for speed: NO_READ_AHEAD leaves it out. */
#ifndef DAEMON_LIBMILTER_READ_AHEAD_H
#define DAEMON_LIBMILTER_READ_AHEAD_H

/* Must be called from the close callback: the thread may go on to another connection. */
void read_ahead_end(void);

#endif
