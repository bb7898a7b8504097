AC_PREREQ([2.69])
AC_INIT([relayflow], [0.2.0])
AC_CONFIG_SRCDIR([milter/daemon/main.c])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall -Wno-portability])
AM_SILENT_RULES([yes])

AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB

dnl What is missing is gathered, so that one run names all of it.
missing=
AC_CHECK_TOOLS([PKG_CONFIG], [pkg-config pkgconf])
AS_IF([test -z "$PKG_CONFIG"],
  [AC_MSG_ERROR([pkg-config is missing. On Debian: apt-get install pkg-config])])

dnl RF_NEED(PKG-CONFIG MODULE, DEBIAN PACKAGE, VARIABLE FOR ITS LIBRARIES)
AC_DEFUN([RF_NEED], [
  AC_MSG_CHECKING([for $1])
  AS_IF([$PKG_CONFIG --exists "$1"], [
    AC_MSG_RESULT([yes])
    DEP_CFLAGS="$DEP_CFLAGS `$PKG_CONFIG --cflags "$1" | sed 's/^-I/-isystem /; s/ -I/ -isystem /g'`"
    $3="$$3 `$PKG_CONFIG --libs "$1"`"
  ], [
    AC_MSG_RESULT([no])
    missing="$missing $2"
  ])])

dnl RF_NEED_PLAIN(HEADER, LIBRARY, FUNCTION, DEBIAN PACKAGE, VARIABLE), where no usable .pc exists
AC_DEFUN([RF_NEED_PLAIN], [
  AC_CHECK_HEADER([$1],
    [AC_CHECK_LIB([$2], [$3], [$5="$$5 -l$2"], [missing="$missing $4"], [-pthread])],
    [missing="$missing $4"],
    [AC_INCLUDES_DEFAULT
#include <stdbool.h>])])

RF_NEED([libcrypto >= 3.0], [libssl-dev], [CORE_LIBS])
RF_NEED([libssl >= 3.0], [libssl-dev], [CLI_LIBS])
RF_NEED([libconfig], [libconfig-dev], [CORE_LIBS])
RF_NEED([libidn2], [libidn2-dev], [CORE_LIBS])
RF_NEED([libpsl], [libpsl-dev], [CORE_LIBS])
RF_NEED([ldns >= 1.8], [libldns-dev], [CLI_LIBS])
RF_NEED([hiredis], [libhiredis-dev], [CORE_LIBS])
RF_NEED([libmicrohttpd], [libmicrohttpd-dev], [CORE_LIBS])
RF_NEED([jansson], [libjansson-dev], [CLI_LIBS])
RF_NEED([libcurl >= 7.84], [libcurl4-openssl-dev], [CLI_LIBS])
RF_NEED([libarchive], [libarchive-dev], [CLI_LIBS])
RF_NEED([libsystemd], [libsystemd-dev], [CLI_LIBS])
RF_NEED([libpq], [libpq-dev], [CLI_LIBS])
RF_NEED([libmariadb], [libmariadb-dev], [CLI_LIBS])
RF_NEED([sqlite3], [libsqlite3-dev], [CLI_LIBS])
RF_NEED([zlib], [zlib1g-dev], [CLI_LIBS])
RF_NEED_PLAIN([uninorm.h], [unistring], [u8_normalize], [libunistring-dev], [CORE_LIBS])
RF_NEED_PLAIN([resolv.h], [resolv], [ns_initparse], [libc6-dev], [CORE_LIBS])
RF_NEED_PLAIN([unbound.h], [unbound], [ub_ctx_create], [libunbound-dev], [CORE_LIBS])
RF_NEED_PLAIN([opendkim/dkim.h], [opendkim], [dkim_add_xtag], [libopendkim-dev], [CORE_LIBS])
RF_NEED_PLAIN([libmilter/mfapi.h], [milter], [smfi_setsymlist], [libmilter-dev], [MILTER_LIBS])
AS_IF([test -n "$missing"],
  [AC_MSG_ERROR([libraries are missing. On Debian: apt-get install$missing])])

dnl musl has none of these.
AC_CHECK_HEADER([sys/queue.h], [],
  [AC_MSG_ERROR([sys/queue.h is missing. On Alpine: apk add bsd-compat-headers])])
AC_CHECK_FUNCS([malloc_trim pthread_rwlockattr_setkind_np])

dnl The workarounds in milter/daemon/libmilter that are only for speed. The others apply everywhere.
AC_MSG_CHECKING([whether libmilter lets us replace its reading function])
rf_saved=$LIBS
LIBS="$MILTER_LIBS -pthread $LIBS"
AC_LINK_IFELSE([AC_LANG_PROGRAM([char mi_rd_cmd(void); int smfi_main(void);],
    [return mi_rd_cmd() + smfi_main();])],
  [AC_LINK_IFELSE([AC_LANG_PROGRAM([char mi_rd_cmd(void) { return 0; } int smfi_main(void);],
    [return smfi_main();])], [rf_read_ahead=yes], [rf_read_ahead=no])],
  [rf_read_ahead=no])
LIBS=$rf_saved
AC_MSG_RESULT([$rf_read_ahead])
AS_IF([test $rf_read_ahead = no], [AC_DEFINE([NO_READ_AHEAD])])

dnl The daemon also checks each descriptor that it finds there.
AC_MSG_CHECKING([whether we know where libmilter keeps a connection's socket])
AC_COMPILE_IFELSE([AC_LANG_PROGRAM([#include <stdbool.h>
#include <libmilter/mfapi.h>], [_Static_assert(SMFI_VERSION >> 24 == 1, "");])],
  [AC_MSG_RESULT([yes])], [AC_MSG_RESULT([no]); AC_DEFINE([NO_TCP_TUNING])])

AC_CHECK_LIB([cmocka], [_cmocka_run_group_tests], [have_cmocka=yes], [have_cmocka=no])
AM_CONDITIONAL([HAVE_CMOCKA], [test "$have_cmocka" = yes])

dnl RF_TRY(FLAG, VARIABLE): adds the flag if the toolchain takes it without a warning
AC_DEFUN([RF_TRY], [
  AC_MSG_CHECKING([whether $CC takes $1])
  rf_saved=$CFLAGS
  CFLAGS="$CFLAGS -Werror $1"
  AC_LINK_IFELSE([AC_LANG_PROGRAM([#include <string.h>])],
    [AC_MSG_RESULT([yes]); $2="$$2 $1"], [AC_MSG_RESULT([no])])
  CFLAGS=$rf_saved])

WARN_CFLAGS="-Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes -Wvla -Wformat=2"
AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat compiler warnings as errors])])
AS_IF([test "$enable_werror" = yes], [WARN_CFLAGS="$WARN_CFLAGS -Werror"])

dnl Fortified calls would hide from the sanitizers what they are there to see.
AS_CASE(["$CFLAGS $CPPFLAGS"], [*-fsanitize=*|*_FORTIFY_SOURCE*], [],
  [RF_TRY([-U_FORTIFY_SOURCE -D_FORTIFY_SOURCE=2], [HARDEN_CFLAGS])])
RF_TRY([-fstack-protector-strong], [HARDEN_CFLAGS])
RF_TRY([-fstack-clash-protection], [HARDEN_CFLAGS])
RF_TRY([-fcf-protection], [HARDEN_CFLAGS])
RF_TRY([-fPIE], [HARDEN_CFLAGS])
RF_TRY([-fPIE -pie], [HARDEN_LDFLAGS])
RF_TRY([-Wl,-z,relro -Wl,-z,now], [HARDEN_LDFLAGS])
RF_TRY([-Wl,--as-needed], [HARDEN_LDFLAGS])

AC_SUBST([DEP_CFLAGS])
AC_SUBST([WARN_CFLAGS])
AC_SUBST([HARDEN_CFLAGS])
AC_SUBST([HARDEN_LDFLAGS])
AC_SUBST([CORE_LIBS])
AC_SUBST([CLI_LIBS])
AC_SUBST([MILTER_LIBS])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
