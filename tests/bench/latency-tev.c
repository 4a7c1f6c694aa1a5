/* A handler and a bound publisher, on the bus at the address. */
#include <err.h>
#include <tev.h>

#include "latency.h"

static tev_bus *bus;
static tev_reader *reader;
static tev_publisher *publisher;

static void must(int result)
{
	if (result < 0)
		errx(1, "%s", tev_error_message());
}

static void subscribe(const char *address)
{
	must(tev_bus_open(&bus, address, TEV_BUS_CREATE));
	must(tev_reader_new(&reader, bus, NULL));
	must(tev_reader_set_handler(reader, NULL));
	must(tev_reader_start(reader));
}

static const char *receive(void)
{
	const tev_event *event;

	must(tev_reader_next(reader, &event, TEV_FOREVER));
	return tev_event_data(event, NULL);
}

static void connect_to(const char *address)
{
	must(tev_bus_open(&bus, address, 0));
	must(tev_publisher_new(&publisher, bus, "ping"));
}

static void publish(const char *data)
{
	must(tev_publisher_post_data(publisher, data));
}

const struct contender contender = { subscribe, receive, connect_to, publish };
