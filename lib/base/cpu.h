/* Which optional instructions the processor has. Each fast path keeps a portable twin. */
#pragma once

#include <stdbool.h>

#if defined(__x86_64__) && __has_include(<sys/platform/x86.h>) && !defined(__clang__)
#include <sys/platform/x86.h>

/* The C library has asked already; asking again traps in a virtual machine, at great cost. */
#define HAVE_X86_FEATURES 1
#define cpu_has(feature) CPU_FEATURE_ACTIVE(feature)
#define TARGET(instructions) __attribute__((target(instructions)))
#endif
