/* Push streams. Part of <tev.h>: include that. */
#pragma once
