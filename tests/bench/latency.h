/* What latency.c needs of each kind of bus. A failure ends the program. */
#pragma once

/* The data carries the time at which it was sent. */
struct contender {
	void (*subscribe)(const char *address);
	const char *(*receive)(void); /* waits; the text lasts until the next call */
	void (*connect)(const char *address);
	void (*publish)(const char *data); /* returns once it is confirmed */
};

extern const struct contender contender;
