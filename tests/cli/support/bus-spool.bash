# A spool, which the first writer creates.

start_bus() {
	export TEV_BUS=$BATS_TEST_TMPDIR/bus
}

stop_bus() {
	:
}
