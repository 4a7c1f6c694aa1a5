/* QoS 1 both ways, without Nagle's delay, on the loopback port that the address names. */
#include <err.h>
#include <mosquitto.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "latency.h"

static struct mosquitto *client;
static char received[64];
static bool answered;

static void must(int result)
{
	if (result != MOSQ_ERR_SUCCESS)
		errx(1, "mosquitto: %s", mosquitto_strerror(result));
}

static void await_answer(void)
{
	for (answered = false; !answered;)
		must(mosquitto_loop(client, -1, 1));
}

static void on_answer(struct mosquitto *from, void *userdata, int number)
{
	(void)from, (void)userdata, (void)number;
	answered = true;
}

static void on_subscribe(struct mosquitto *from, void *userdata, int id, int count, const int *qos)
{
	(void)count, (void)qos;
	on_answer(from, userdata, id);
}

static void on_message(struct mosquitto *from, void *userdata, const struct mosquitto_message *got)
{
	snprintf(received, sizeof(received), "%.*s", got->payloadlen, (const char *)got->payload);
	on_answer(from, userdata, got->mid);
}

static void connect_to(const char *address)
{
	must(mosquitto_lib_init());
	client = mosquitto_new(NULL, true, NULL);
	must(mosquitto_int_option(client, MOSQ_OPT_TCP_NODELAY, 1));
	mosquitto_connect_callback_set(client, on_answer);
	mosquitto_publish_callback_set(client, on_answer);
	mosquitto_subscribe_callback_set(client, on_subscribe);
	mosquitto_message_callback_set(client, on_message);
	must(mosquitto_connect(client, "127.0.0.1", (int)strtol(address, NULL, 10), 600));
	await_answer();
}

static void subscribe(const char *address)
{
	connect_to(address);
	must(mosquitto_subscribe(client, NULL, "ping", 1));
	await_answer();
}

static const char *receive(void)
{
	await_answer();
	return received;
}

static void publish(const char *data)
{
	must(mosquitto_publish(client, NULL, "ping", (int)strlen(data), data, 1, false));
	await_answer();
}

const struct contender contender = { subscribe, receive, connect_to, publish };
