/* Sizes and durations, as people write and read them. */
#pragma once

#include "base/buffer.h"

/* "4096", "64K", "1.5G", "10MiB": units are powers of 1024. */
int size_parse(const char *text, uint64_t *size);

/* Rounded, for people: "1.5 GiB"; "250ms", "1h30m". */
void size_append(struct buffer *buffer, uint64_t size);
void duration_append(struct buffer *buffer, int64_t duration);
