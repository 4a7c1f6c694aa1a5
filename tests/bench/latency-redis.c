/* XADD, and a blocked XREAD, on the loopback port that the address names. */
#include <err.h>
#include <hiredis/hiredis.h>
#include <stdio.h>
#include <stdlib.h>

#include "latency.h"

static redisContext *server;

static void connect_to(const char *address)
{
	server = redisConnect("127.0.0.1", (int)strtol(address, NULL, 10));
	if (!server || server->err)
		errx(1, "cannot reach Redis");
}

static redisReply *checked(redisReply *reply)
{
	if (!reply || reply->type == REDIS_REPLY_ERROR)
		errx(1, "Redis: %s", reply ? reply->str : server->errstr);
	return reply;
}

static const char *receive(void)
{
	static char last[64] = "0";
	static redisReply *reply;

	freeReplyObject(reply);
	reply = checked(redisCommand(server, "XREAD COUNT 1 BLOCK 0 STREAMS ping %s", last));

	const redisReply *entry = reply->element[0]->element[1]->element[0];

	snprintf(last, sizeof(last), "%s", entry->element[0]->str);
	return entry->element[1]->element[1]->str;
}

static void publish(const char *data)
{
	freeReplyObject(checked(redisCommand(server, "XADD ping * data %s", data)));
}

const struct contender contender = { connect_to, receive, connect_to, publish };
