/* Topic permissions and policies. Part of <tev.h>: include that. */
#pragma once
