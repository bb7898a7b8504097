/* The text of this folder's .lua files, which Makefile.am compiles in. */
#ifndef POLICY_SCRIPTS_H
#define POLICY_SCRIPTS_H

extern const char block_change_lua[], block_restore_lua[], counter_take_lua[];

#endif
