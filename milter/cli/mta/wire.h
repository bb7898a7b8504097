/* The milter protocol's packets on a socket: a length, a command letter, and data.
 *
 * Start from {.fd = connected}, and end with wire_close. */
#ifndef CLI_MTA_WIRE_H
#define CLI_MTA_WIRE_H

#include "util/error.h"

struct wire {
    int fd;
    struct buf out;
    size_t packet_start; /* in `out` */
    struct buf in;
    size_t consumed; /* of `in` */
    bool broken;
};

struct packet {
    char command;
    struct span data; /* valid until the next wire_receive */
};

/* Between these two, add the data to `out`. Nothing is written yet. */
void wire_begin(struct wire *wire, char command);
void wire_end(struct wire *wire);

void wire_add_number(struct wire *wire, uint32_t number);
void wire_add_string(struct wire *wire, struct span text);

bool wire_flush(struct wire *wire, struct error *error);

/* Flushes, then waits for a packet. */
bool wire_receive(struct wire *wire, struct packet *packet, struct error *error);

void wire_close(struct wire *wire);

/* Takes from the front of a packet's data. False if it is cut short. */
bool packet_take_number(struct span *data, uint32_t *number);

#endif
