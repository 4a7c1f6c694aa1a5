/* Callback handlers. Part of <tev.h>: include that. */
#pragma once
