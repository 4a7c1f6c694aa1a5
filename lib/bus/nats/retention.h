/* Deleting old events without being asked, while groups keep the server from doing it. */
#pragma once

#include "bus/nats/jet.h"

/* After a batch is stored: prunes if that is due. A failure is only a warning. */
void retention_apply(struct jet *jet, const struct batch *batch);
