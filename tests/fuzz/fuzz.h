/*
 * A fuzz target includes this, defines fuzz(), and keeps its seeds in fixtures/NAME/. Under
 * `make fuzz` libFuzzer drives it. In any other build it is a test that replays those files, so an
 * input that once failed becomes a test by being copied there.
 */
#pragma once

#include <glob.h>
#include <stdio.h>
#include <sys/mman.h>

#include "base/auto.h"
#include "base/buffer.h"
#include "base/error.h"
#include "base/file.h"

static void fuzz(struct span input);

/* What must hold for every input. */
#define REQUIRE(condition) ((condition) ? (void)0 : fuzz_failed(__FILE__, __LINE__, #condition))

__attribute__((noreturn)) static inline void fuzz_failed(const char *file, int line,
							 const char *condition)
{
	fprintf(stderr, "%s:%d: not true: %s\nlast error: %s\n", file, line, condition,
		tev_error_message());
	abort();
}

/* The input up to its first NUL, for the caller to free. */
static inline char *fuzz_text(struct span input)
{
	char *text = strndup(input.data, input.size);

	REQUIRE(text);
	return text;
}

/* A file in memory that holds the input, for the caller to close. */
static inline int fuzz_file(struct span input)
{
	int fd = memfd_create("fuzz", MFD_CLOEXEC);

	REQUIRE(fd >= 0 && pwrite(fd, input.data, input.size, 0) == (ssize_t)input.size);
	return fd;
}

#ifdef WITH_LIBFUZZER

EXPORT int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	fuzz((struct span){ (const char *)data, size });
	return 0;
}

#else

int main(int argc UNUSED, char **argv)
{
	const char *source = getenv("TEV_SOURCE_DIR");
	AUTO_BUFFER struct buffer pattern = { 0 };
	AUTO_BUFFER struct buffer seed = { 0 };
	glob_t seeds;

	buffer_printf(&pattern, "%s/tests/fuzz/fixtures/%s/*", source ? source : ".",
		      basename(argv[0]));
	REQUIRE(glob(buffer_text(&pattern), 0, NULL, &seeds) == 0);
	for (size_t i = 0; i < seeds.gl_pathc; i++) {
		printf("# %s\n", seeds.gl_pathv[i]);
		fflush(stdout);
		buffer_clear(&seed);
		REQUIRE(file_read(AT_FDCWD, seeds.gl_pathv[i], 16 * MIB, &seed) >= 0);
		fuzz(buffer_span(&seed));
	}
	puts("ok 1 - every seed passes");
	globfree(&seeds);
	return 0;
}

#endif
