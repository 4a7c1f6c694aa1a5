/* Event types. Part of <tev.h>: include that. */
#pragma once
