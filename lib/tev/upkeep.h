/* Reports on a bus, its settings, its groups, pruning and repair. Part of <tev.h>: include that. */
#pragma once
