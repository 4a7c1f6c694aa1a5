# A bus on a JetStream server of the test's own, which the first writer creates.

# shellcheck source=tests/cli/support/nats-server.bash
source "$TEV_SOURCE_DIR/tests/cli/support/nats-server.bash"

start_bus() {
	need_nats
	start_nats "max_payload: 17MB"
}

stop_bus() {
	stop_nats
}
