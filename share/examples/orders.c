/*
 * A tour of libtev: two callback handlers, sending, a request, and reading history.
 *
 *   cc orders.c $(pkg-config --cflags --libs tev) -o orders
 *   ./orders /tmp/orders-bus
 */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <tev.h>

#define TIMEOUT_US (30 * INT64_C(1000000))

static void check(int result)
{
	if (result >= 0)
		return;
	fprintf(stderr, "orders: %s\n", tev_error_message());
	exit(EXIT_FAILURE);
}

static void print_warning(const char *message, void *userdata)
{
	(void)userdata;
	fprintf(stderr, "orders: %s\n", message);
}

/* Runs on the handler's own thread. What it publishes names the order as its cause. */
static int ship(const tev_event *order, void *shipments)
{
	if (!tev_event_get(order, "data.address"))
		return tev_handler_fail("the order has no address");

	int result = tev_publisher_post_data(shipments, tev_event_data(order, NULL));

	return result < 0 ? result : 0;
}

static int quote(const tev_event *request, void *publisher)
{
	static const char price[] = "{\"price\":12.50}";
	tev_event *reply;
	int result = tev_event_new_reply(&reply, request);

	if (result > 0)
		result = tev_event_set_data(reply, price, strlen(price));
	if (result >= 0 && reply)
		result = tev_publisher_post(publisher, reply);
	tev_event_free(reply);
	return result < 0 ? result : 0;
}

/* Sending waits for the handlers, in this process and in any other. */
static void place_order(tev_publisher *publisher, const char *json)
{
	tev_event *order;

	check(tev_event_new(&order, "order/PLACED"));
	check(tev_event_set_data(order, json, strlen(json)));
	if (tev_publisher_send(publisher, order, TIMEOUT_US) < 0)
		printf("refused: %s\n", tev_error_message());
	tev_event_free(order);
}

static void ask_for_price(tev_publisher *publisher)
{
	tev_event *request;
	tev_replies *replies;
	const tev_event *reply;

	check(tev_event_new(&request, "price/GET"));
	check(tev_publisher_request(publisher, request, &replies));
	check(tev_replies_next(replies, &reply, TIMEOUT_US));
	printf("price: %s\n", tev_event_get(reply, "data.price"));
	tev_replies_free(replies);
	tev_event_free(request);
}

static void print_history(tev_bus *bus)
{
	tev_reader *reader;
	const tev_event *event;
	int result;

	check(tev_reader_new(&reader, bus, NULL));
	tev_reader_set_follow(reader, false);
	while ((result = tev_reader_next(reader, &event, TEV_FOREVER)) > 0)
		printf("%s %s\n", tev_event_topic(event), tev_event_data(event, NULL));
	check(result);
	tev_reader_free(reader);
}

int main(int count, char **words)
{
	tev_bus *bus;
	tev_publisher *publisher, *shipments;
	tev_handler *shipper, *quoter;

	tev_set_warning_callback(print_warning, NULL);
	check(tev_bus_open(&bus, count > 1 ? words[1] : NULL, TEV_BUS_CREATE));
	check(tev_publisher_new(&publisher, bus, NULL));
	check(tev_publisher_new(&shipments, bus, "order/SHIPPED"));
	check(tev_handler_add(&shipper, bus, "order/PLACED", "(paid=true)", ship, shipments));
	check(tev_handler_add(&quoter, bus, "price/*", NULL, quote, publisher));

	ask_for_price(publisher);
	place_order(publisher, "{\"paid\":true,\"address\":\"1 Quay St\"}");
	place_order(publisher, "{\"paid\":true}");
	print_history(bus);

	tev_handler_free(quoter);
	tev_handler_free(shipper);
	tev_publisher_free(shipments);
	tev_publisher_free(publisher);
	tev_bus_close(bus);
	return EXIT_SUCCESS;
}
