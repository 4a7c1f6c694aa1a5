/*
 * latency-PEER ADDRESS COUNT: one process publishes an event every half millisecond to another that
 * waits for it. Prints the nanoseconds from before each publish to after its receipt, a line each.
 */
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "latency.h"

static long long now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static void receive_all(const char *address, long count, int ready)
{
	contender.subscribe(address);
	close(ready);
	while (count-- > 0) {
		const char *data = contender.receive();
		long long arrived = now();

		printf("%lld\n", arrived - strtoll(data + strlen("{\"sent\":"), NULL, 10));
	}
}

int main(int count, char **words)
{
	static char held[1 << 20];
	int ready[2], status;
	char data[64];

	if (count != 3 || pipe(ready) < 0)
		errx(2, "usage: %s ADDRESS COUNT", words[0]);

	long events = strtol(words[2], NULL, 10);

	if (fork() == 0) {
		setvbuf(stdout, held, _IOFBF, sizeof(held));
		alarm(120);
		receive_all(words[1], events, ready[1]);
		return 0;
	}
	close(ready[1]);
	if (read(ready[0], data, 1) != 0)
		err(1, "read");
	contender.connect(words[1]);
	while (events-- > 0) {
		usleep(500);
		snprintf(data, sizeof(data), "{\"sent\":%lld}", now());
		contender.publish(data);
	}
	return wait(&status) < 0 || status != 0;
}
