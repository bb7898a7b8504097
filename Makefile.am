include $(srcdir)/sources.am

AM_CPPFLAGS = -D_GNU_SOURCE -DSYSCONFDIR='"$(sysconfdir)"' -I$(srcdir)/milter -I$(srcdir)/tests \
	$(DEP_CFLAGS)
AM_CFLAGS = -std=c11 -pthread $(WARN_CFLAGS) $(HARDEN_CFLAGS)
AM_LDFLAGS = -pthread $(HARDEN_LDFLAGS)
AM_DEFAULT_SOURCE_EXT = .c
ARFLAGS = cr

noinst_LIBRARIES = libcore.a libdaemon.a libcli.a
libcore_a_SOURCES = $(core_sources)
nodist_libcore_a_SOURCES = lua_scripts.c
libdaemon_a_SOURCES = $(daemon_sources)
libcli_a_SOURCES = $(cli_sources)

sbin_PROGRAMS = relayflowd
relayflowd_SOURCES = milter/daemon/main.c
relayflowd_LDADD = libdaemon.a libcore.a $(MILTER_LIBS) $(CORE_LIBS)

bin_PROGRAMS = relayflow
relayflow_SOURCES = milter/cli/main.c
relayflow_LDADD = libcli.a libcore.a $(CLI_LIBS) $(CORE_LIBS) -lm

dist_man_MANS = $(manual_pages)
dist_doc_DATA = README.md
manualdir = $(docdir)/docs
dist_manual_DATA = $(documents)
exampledir = $(docdir)/examples
dist_example_DATA = conf/relayflow.conf

# NAME.lua becomes the string NAME_lua. Redis gets the text with every call, so comments and
# indentation are dropped. Their lines stay, so that its errors name the right one.
lua_scripts = milter/policy/block_change.lua milter/policy/block_restore.lua \
	milter/policy/counter_take.lua
dist_noinst_DATA = $(lua_scripts)
MOSTLYCLEANFILES = lua_scripts.c
lua_scripts.c: $(lua_scripts) Makefile
	$(AM_V_GEN)set -e; for file in $(lua_scripts); do \
		echo "const char `basename $$file .lua`_lua[] ="; \
		sed -e 's/^ *//; s/^--.*//; s/[\\"?]/\\&/g; s/.*/"&\\n"/' "$(srcdir)/$$file"; \
		echo ';'; \
	done >$@.new && mv $@.new $@

include $(srcdir)/contrib/install.am
include $(srcdir)/tests/tests.am
