/* Decides whether a bus that this process opens gets a guard. */
#include "bus/guard/guard.h"

int guard_wrap(const tev_bus *bus, struct backend **backend)
{
	return bus->options[BUS_OPTION_AS] ? backend_refuse(*backend, "act as someone else") : 0;
}
