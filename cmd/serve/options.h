/* What `tev serve` hands to the module "serve". */
#pragma once

#include <tev.h>

#include "base/buffer.h"

struct limits {
	uint64_t connections;
	uint64_t per_name; /* connections */
	uint64_t line;
	uint64_t rate; /* events a second for each name, or 0 */
	int64_t login;
	int64_t heartbeat;
};

struct serve_options {
	const tev_bus *bus;	 /* not connected */
	struct buffer addresses; /* of const char * */
	const char *certificate;
	const char *key;
	const char *ready_file;
	struct limits limits;
};

/* Serves until a signal stops it, and returns that signal's number, or a failure. */
typedef int serve_function(const struct serve_options *options);

#define SERVE_SYMBOL "tev_module_serve"
