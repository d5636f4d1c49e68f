AC_INIT([Hercplex], [0.1.0])
AC_CONFIG_SRCDIR([tools/main.c])
AC_CONFIG_AUX_DIR([build-aux])
AC_CONFIG_HEADERS([config.h])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

AC_PROG_CC
AC_PROG_RANLIB
AC_PROG_LN_S
AC_SUBST([ARFLAGS], [cr])
AM_PROG_AR
PKG_PROG_PKG_CONFIG

AC_CHECK_DECL([__x86_64__], [], [AC_MSG_WARN([the host is not x86-64, which turns off the translator])])
AM_CONDITIONAL([HOST_X86_64], [test "$ac_cv_have_decl___x86_64__" = yes])

# NEED(MODULE, DEBIAN-PACKAGE): a library that the program cannot do without.
AC_DEFUN([NEED], [
    PKG_CHECK_EXISTS([$1], [], [AC_MSG_ERROR([$1 is missing; install $2])])
    modules="$modules $1"])

# WANT(NAME, MODULE, DEBIAN-PACKAGE, FEATURE): defines HAVE_NAME, or turns FEATURE off.
AC_DEFUN([WANT], [
    PKG_CHECK_EXISTS([$2], [have=yes], [have=no])
    AS_IF([test $have = yes],
          [modules="$modules $2"; AC_DEFINE([HAVE_$1], [1], [Define if $2 is present.])],
          [AC_MSG_WARN([$2 is missing, which turns off $4; install $3])])
    AM_CONDITIONAL([HAVE_$1], [test $have = yes])])

NEED([zlib], [zlib1g-dev])
NEED([libevent_pthreads], [libevent-dev])
NEED([libevent], [libevent-dev])
NEED([libsodium], [libsodium-dev])
NEED([yaml-0.1], [libyaml-dev])
NEED([jansson], [libjansson-dev])
WANT([LIBDEFLATE], [libdeflate], [libdeflate-dev], [the faster zlib compression])
WANT([NETTLE], [nettle], [nettle-dev], [the message-security assist and PTP])
WANT([TELNET], [libtelnet], [libtelnet-dev], [3270 and telnet terminals])
AC_SEARCH_LIBS([BZ2_bzBuffToBuffCompress], [bz2], [], [AC_MSG_ERROR([bzip2 is missing; install libbz2-dev])])
AC_SEARCH_LIBS([sqrt], [m])
# Not by pkg-config, which would also ask for GLib's headers.
AC_CHECK_HEADER([slirp/libslirp.h], [AC_SEARCH_LIBS([slirp_new], [slirp], [have_slirp=yes])])
AS_IF([test "$have_slirp" = yes], [AC_DEFINE([HAVE_SLIRP], [1], [Define if libslirp is present.])],
      [AC_MSG_WARN([libslirp is missing, which turns off the user-mode network; install libslirp-dev])])
AM_CONDITIONAL([HAVE_SLIRP], [test "$have_slirp" = yes])

# Of the library's variants, 000 takes values, a rounding mode and flags as arguments.
AC_SEARCH_LIBS([__bid_to_dpd128], [bidgcc000],
               [AC_DEFINE([HAVE_DFP], [1], [Define if Intel's decimal floating-point library is present.])],
               [AC_MSG_WARN([libbidgcc000 is missing, which turns off decimal floating point; install libintelrdfpmath-dev])])
AM_CONDITIONAL([HAVE_DFP], [test "$ac_cv_search___bid_to_dpd128" != no])
AC_SEARCH_LIBS([dlopen], [dl])

module_folder=$(test "$prefix" != NONE || prefix=$ac_default_prefix; test "$exec_prefix" != NONE || exec_prefix=$prefix
                eval "echo \"$libdir/$PACKAGE\"")
AC_DEFINE_UNQUOTED([MODULE_FOLDER], ["$module_folder"], [Where ldmod looks last.])

have=no
AC_CHECK_HEADER([curses.h], [AC_SEARCH_LIBS([wget_wch], [ncursesw], [AC_SEARCH_LIBS([keypad], [tinfo], [have=yes])])])
AS_IF([test $have = yes],
      [AC_DEFINE([HAVE_CURSES], [1], [Define if ncursesw is present.])],
      [AC_MSG_WARN([ncursesw is missing, which turns off the full-screen panel; install libncurses-dev])])
AM_CONDITIONAL([HAVE_CURSES], [test $have = yes])

AC_CHECK_PROG([regina_release], [regina-config], [$(regina-config --version)])
AS_IF([test -n "$regina_release"],
      [AC_SEARCH_LIBS([RexxStart], [regina], [], [regina_release=])])
AS_IF([test -n "$regina_release"],
      [AC_DEFINE_UNQUOTED([REGINA_RELEASE], ["$regina_release"], [The release of Regina, if it is present.])],
      [AC_MSG_WARN([Regina is missing, which turns off REXX; install libregina3-dev])])
AM_CONDITIONAL([HAVE_REGINA], [test -n "$regina_release"])

PKG_CHECK_MODULES([DEPS], [$modules])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [], [AC_MSG_WARN([cmocka is missing, which turns off make check; install libcmocka-dev])])

AC_CHECK_PROG([GUEST_AS], [s390x-linux-gnu-as], [s390x-linux-gnu-as])
AS_IF([test -z "$GUEST_AS"],
      [AC_MSG_WARN([no s390x assembler, which turns off the demo; install binutils-s390x-linux-gnu])])
AM_CONDITIONAL([HAVE_GUEST_AS], [test -n "$GUEST_AS"])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
