# Loaded, in place of common, by the files that start NATS servers of their own.
# shellcheck source-path=SCRIPTDIR

source "$TEV_SOURCE_DIR/tests/cli/support/common.bash"
source "$TEV_SOURCE_DIR/tests/cli/support/delivery.bash"
source "$TEV_SOURCE_DIR/tests/cli/support/nats-server.bash"
source "$TEV_SOURCE_DIR/tests/cli/support/nats-client.bash"

setup() {
	common_setup
	need_nats
}

teardown() {
	common_teardown
	stop_nats
}

# has_events COUNT [OPTION...]
has_events() {
	local status
	status=$(tev status -o json "${@:2}" 2>/dev/null) && (($(jq .events <<<"$status") >= $1))
}
