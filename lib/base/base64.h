/* Base64 as in RFC 4648: the standard alphabet, with padding. */
#pragma once

#include "base/buffer.h"

void base64_append(struct buffer *buffer, struct span bytes);

/* False if the text is not base64; some of it may have been appended by then. */
bool base64_append_decoded(struct buffer *buffer, struct span text);
