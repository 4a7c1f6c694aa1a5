#!/usr/bin/env bats
# What `make install` and `make dist` hold. tests/package has the checks that need a build each.

load support/common

in_build() {
	env -u MAKEFLAGS -u MAKELEVEL make -s -C "$TEV_BUILD_DIR" "$@"
}

# The build tree's environment names the build tree; this makes it name the installation.
use_installed() {
	local description
	description=$(find "$PWD/root" -name tev.pc)
	export PKG_CONFIG_PATH=${description%/*}
	export LD_LIBRARY_PATH=${description%/pkgconfig/*}
	export TEV_MODULE_DIR=$LD_LIBRARY_PATH/tev
	prefix=$PWD/root$(pkg-config --variable=prefix tev)
	export TEV_SHARE_DIR=$prefix/share/tev PKG_CONFIG_SYSROOT_DIR=$PWD/root PATH=$prefix/bin:$PATH
	export PKG_CONFIG_ALLOW_SYSTEM_CFLAGS=1 PKG_CONFIG_ALLOW_SYSTEM_LIBS=1
}

# shellcheck disable=SC2046,SC2086 # these are lists of flags
compile() {
	cc -std=c99 -Wall -Werror $TEV_SANITIZER_CFLAGS "$1" $(pkg-config --cflags --libs tev) -o "$2"
}

@test "an installation runs, builds the examples, and uninstalls without a trace" {
	in_build install DESTDIR="$PWD/root" >install.log 2>&1 || fail "$(<install.log)"
	use_installed
	assert_equal "$(command -v tev)" "$prefix/bin/tev"
	tev-publish a/b '{n: 1}'
	assert_equal "$(tev replay -g '"n"' -o data)" '{"n":1}'
	tev type show tev.DeadLetter >/dev/null
	tev check --strict "$prefix/share/doc/tev/examples"
	run -0 grep -ohP '\]\(\K[^#):]+(?=[#)])' "$prefix"/share/doc/tev/*.md
	assert_line cookbook.md
	(cd "$prefix/share/doc/tev" && ls "${lines[@]}" >/dev/null)
	grep -qx "ExecStart=${prefix#"$PWD/root"}/bin/tev run handlers.yaml" \
		"$prefix"/*/systemd/user/tev-run.service

	compile "$prefix/share/doc/tev/examples/orders.c" orders
	run -0 --separate-stderr ./orders shop
	assert_line -n 0 'price: 12.50'
	assert_line -n 1 --regexp '^refused: .* failed: the order has no address$'
	assert_line -n 4 'order/SHIPPED {"paid":true,"address":"1 Quay St"}'

	sed -n '/^#include <stdio.h>/,/^```/{/^```/d; s/\\\\/\\/g; p}' \
		"$TEV_SOURCE_DIR/share/man/libtev.3.scd" >manual.c
	compile manual.c manual

	in_build uninstall DESTDIR="$PWD/root" >install.log 2>&1 || fail "$(<install.log)"
	assert_equal "$(find root ! -type d && find "$prefix" -name 'tev*')" ''
}

@test "the commands' links come and go in a directory with a space in its name" {
	touch my
	mkdir 'my bin'
	in_build install-exec-hook DESTDIR="$PWD/my " bindir=bin
	assert [ -L 'my bin/tev-publish' ]
	in_build uninstall-hook DESTDIR="$PWD/my " bindir=bin
	assert [ ! -L 'my bin/tev-publish' ]
	assert [ -f my ]
}

@test "systemd finds the user's unit after an installation in ~/.local" {
	command -v systemd-analyze >/dev/null || skip 'systemd is not installed'
	in_build install-systemduserunitDATA prefix="$PWD/.local"
	run -0 env -i HOME="$PWD" XDG_RUNTIME_DIR="$PWD" systemd-analyze --user unit-paths
	assert_line "$(find "$PWD/.local" -name tev-run.service -printf %h)"
}

@test "the tarball has every tracked file" {
	[[ -e $TEV_SOURCE_DIR/.git ]] || skip 'the source is not a git checkout'
	in_build distdir distdir="$PWD/dist" top_distdir="$PWD/dist"
	run -0 git -c safe.directory='*' -C "$TEV_SOURCE_DIR" ls-files
	assert_line configure.ac
	run -0 comm -23 <(sort <<<"$output") <(find dist ! -type d -printf '%P\n' | sort)
	assert_output ''
}
