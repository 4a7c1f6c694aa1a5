# For the tests of `tev serve` itself. TEV_BUS is the spool, and $socket the way to it through the
# server. Each test runs in a directory that other users can enter.
# shellcheck disable=SC2034,SC2154 # the tests share these variables, as does common.bash

setup() {
	common_setup
	[[ -e $TEV_MODULE_DIR/serve.so ]] || skip "tev was built without the server"
	open_directory=$(mktemp -d /tmp/tev-test-XXXXXX)
	chmod 755 "$open_directory"
	cd "$open_directory" || return
	export TEV_BUS=$PWD/bus PYTHONPATH=$TEV_SOURCE_DIR/tests/cli/support PYTHONDONTWRITEBYTECODE=1
	socket=unix:$PWD/socket
}

teardown() {
	local status=0
	if [[ -n ${server-} ]]; then
		kill -CONT "$server"
		stop_server TERM
		((status == 143)) || cat log
	fi
	common_teardown
	[[ -z ${open_directory-} ]] || rm -rf "$open_directory"
	[[ -z ${server-} ]] || fail "the server was not stopped"
	((status == 0 || status == 143)) || fail "tev serve ended with $status"
}

# start_server [OPTION...]: listens on $socket too. Sets $server to its pid, and $network to the
# last address. It is run through the words in the array $launcher, if there are any.
start_server() {
	rm -f addresses
	spawn "${launcher[@]}" tev serve --listen "$socket" --ready-file addresses "$@" 2>>log </dev/null
	server=$spawned
	eventually test -e addresses
	network=$(tail -n 1 addresses)
}

# stop_server SIGNAL: sets $status.
stop_server() {
	kill "-$1" "$server" 2>/dev/null || true
	finish "$server" 2>/dev/null
	server=
}

grant() {
	tev topicperm grant "$@"
}

# Lets `as_uid` run this build, wherever that lies.
need_other_users() {
	((EUID == 0)) || skip "only root can act as other users"
	mkdir programs
	cp -L "$TEV_BUILD_DIR/bin/tev" "$TEV_MODULE_DIR"/{libtev.so.1,serve.so,tls.so} programs
	chmod -R a+rX programs
	export PATH=$PWD/programs:$PATH LD_LIBRARY_PATH=$PWD/programs TEV_MODULE_DIR=$PWD/programs
	cat >programs/as_uid <<-'END'
		#!/bin/sh
		uid=$1
		shift
		exec setpriv --reuid "$uid" --regid "$uid" --groups "${GROUP:-$uid}" "$@"
	END
	chmod 755 programs/as_uid
}

# make_certificate NAME HOST: NAME.pem and NAME.key, which is its own authority.
make_certificate() {
	openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -noenc -days 2 -subj "/CN=$1" \
		-addext "subjectAltName=$2" -keyout "$1.key" -out "$1.pem" 2>/dev/null
}

# numbers FIRST LAST: a record for each.
numbers() {
	seq -f '{"n":%.0f}' "$1" "$2"
}

has_handlers() {
	[[ $(tev status -o json | jq '.handlers | length') == "$1" ]]
}

# talk REQUEST...: logs in on the socket with socat, sends those, and prints all but the welcome.
talk() {
	printf '%s\n' '{"op":"hello","version":1}' "$@" |
		socat -t 60 - "UNIX-CONNECT:${socket#unix:}" | tail -n +2
}
