# One non-recursive build. Each file in build-aux/make adds one feature to the lists below.

ACLOCAL_AMFLAGS = -I m4
AM_CPPFLAGS = -include config.h -I$(top_srcdir)/lib -I$(top_srcdir)/cmd \
	-DTEV_MODULE_DIR='"$(pkglibdir)"' -DTEV_DATA_DIR='"$(pkgdatadir)"' \
	$(YAML_CFLAGS) $(PCRE2_CFLAGS)
AM_CFLAGS = -std=gnu11 -pthread -Wall -Wextra -Wconversion -Wshadow -Wmissing-prototypes \
	-Wno-missing-field-initializers -fvisibility=hidden -fno-semantic-interposition \
	$(WERROR_CFLAGS) $(SANITIZER_CFLAGS)
AM_LDFLAGS = -Wl,--as-needed -Wl,-O1 $(PACKED_LDFLAGS)

COMMANDS =
HIDDEN_COMMANDS =
MANUALS =
UNIT_TESTS =
FUZZERS =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST = LICENSE lib/libtev.sym tests
check_PROGRAMS =
EXTRA_PROGRAMS =
check_LTLIBRARIES =
pkglib_LTLIBRARIES =

# libbase is lib/base, of which the program has its own copy; libcore is all of the library.
noinst_LTLIBRARIES = libbase.la libcore.la
libbase_la_SOURCES =
libcore_la_SOURCES =
libcore_la_LIBADD = libbase.la

lib_LTLIBRARIES = libtev.la
libtev_la_SOURCES = lib/private.h lib/state.c
libtev_la_LIBADD = libcore.la
libtev_la_LDFLAGS = $(AM_LDFLAGS) -version-info 1:0:0 -no-undefined -Wl,-Bsymbolic \
	-Wl,--version-script=$(top_srcdir)/lib/libtev.sym
EXTRA_libtev_la_DEPENDENCIES = lib/libtev.sym

include_HEADERS = lib/tev.h
pkginclude_HEADERS = lib/tev/bus.h lib/tev/codec.h lib/tev/error.h lib/tev/event.h \
	lib/tev/handler.h lib/tev/permission.h lib/tev/publisher.h lib/tev/reader.h \
	lib/tev/selector.h lib/tev/stream.h lib/tev/type.h lib/tev/upkeep.h
pkgconfig_DATA = lib/tev.pc

# The program can reach only the public API and lib/base.
bin_PROGRAMS = tev
tev_SOURCES =
tev_LDADD = libtev.la libbase.la
tev_LDFLAGS = $(AM_LDFLAGS) -export-dynamic

# A module takes the public API from libtev, and its own copy of whatever else it calls. Libtool
# is not told of libtev, or it would link each module again, in place, at every `make install`.
MODULE_LDFLAGS = $(AM_LDFLAGS) -module -avoid-version -Wl,.libs/libtev.so -Wl,.libs/libcore.a \
	-Wl,--exclude-libs,ALL
$(pkglib_LTLIBRARIES): libtev.la

# Unit tests link the library's insides. LDADD is what a program gets unless it says otherwise.
noinst_LTLIBRARIES += libtest.la
libtest_la_SOURCES = lib/state.c
libtest_la_LIBADD = libcore.la
LDADD = libtest.la $(CMOCKA_LIBS)
if HAVE_CMOCKA
check_PROGRAMS += $(UNIT_TESTS)
endif

include build-aux/make/base.am
include build-aux/make/model.am
include build-aux/make/codec.am
include build-aux/make/spool.am
include build-aux/make/publish.am
include build-aux/make/read.am
include build-aux/make/run.am
include build-aux/make/types.am
include build-aux/make/permission.am
include build-aux/make/check.am
include build-aux/make/serve.am
include build-aux/make/nats.am
include build-aux/make/stream.am
include build-aux/make/observe.am
include build-aux/make/torture.am
include build-aux/make/fuzz.am
include build-aux/make/bench.am
include build-aux/make/docs.am
include build-aux/make/package.am
include build-aux/make/develop.am

BUILT_SOURCES += cmd/commands.inc
CLEANFILES += cmd/commands.inc
cmd/commands.inc: Makefile
	$(AM_V_GEN)$(MKDIR_P) cmd && echo '$(patsubst %,COMMAND(%),$(sort $(COMMANDS) $(HIDDEN_COMMANDS)))' >$@

install-exec-hook:
	for name in $(COMMANDS); do ln -sf tev "$(DESTDIR)$(bindir)/tev-$$name" || exit; done

uninstall-hook:
	for name in $(COMMANDS); do rm -f "$(DESTDIR)$(bindir)/tev-$$name"; done
