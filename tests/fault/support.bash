# Loaded by the files here: builds the shim once, and runs the Python drivers.

load ../cli/support/common

setup_file() {
	export FAULT_SHIM=$BATS_FILE_TMPDIR/shim.so
	export ASAN_OPTIONS=verify_asan_link_order=0:${ASAN_OPTIONS-}
	"$TEV_SOURCE_DIR/tests/fault/build-shim" "$FAULT_SHIM"
}

# drive SCRIPT ARGUMENT...
drive() {
	python3 -B "$TEV_SOURCE_DIR/tests/fault/$1.py" "${@:2}"
}
