/* Whose mail OpenDKIM signed without a login: InternalHosts, MTA and MacroList. */
#ifndef CLI_OPENDKIM_HOSTS_H
#define CLI_OPENDKIM_HOSTS_H

#include "cli/opendkim/import.h"

/* A network with a "!" exception inside is split around it. Host names get a note. */
void import_hosts(struct import *import, struct strings *networks);

/* The values of {daemon_name} that counted. Other macros get a note. */
void import_services(struct import *import, struct strings *services);

#endif
