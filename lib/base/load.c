#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "base/error.h"
#include "base/load.h"

int load_library(const char *soname, const char *purpose, const struct load_symbol *symbols,
		 void *functions)
{
	void *library = dlopen(soname, RTLD_LAZY | RTLD_LOCAL | RTLD_NODELETE);

	if (!library)
		return fail(EOPNOTSUPP, "%s needs %s: %s", purpose, soname, dlerror());
	for (; symbols->name; symbols++) {
		void *address = dlsym(library, symbols->name);

		if (!address)
			return fail(EOPNOTSUPP, "%s needs a newer %s: %s", purpose, soname,
				    dlerror());
		memcpy((char *)functions + symbols->offset, &address, sizeof(address));
	}
	return 0;
}

int load_module(const char *name, const char *purpose, const char *symbol, void **address)
{
	const char *directory = secure_getenv("TEV_MODULE_DIR");
	char path[PATH_MAX];

	snprintf(path, sizeof(path), "%s/%s.so",
		 directory && *directory ? directory : TEV_MODULE_DIR, name);
	if (access(path, F_OK) < 0)
		return with_hint(
			fail(EOPNOTSUPP, "%s needs tev's %s module, which is not installed",
			     purpose, name),
			"it belongs at %s; install its package, or build tev with it", path);

	const struct load_symbol symbols[] = { { symbol, 0 }, {} };

	return load_library(path, purpose, symbols, address);
}
