/*
 * JetStream with nothing but libnats, on the stream BARE.
 *
 *   bare-nats publish URL    stores each input line, "SUBJECT PAYLOAD", with many on their way
 *   bare-nats replay URL     prints each payload
 */
#include <err.h>
#include <nats/nats.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define WINDOW 4096
#define PATIENCE_MILLISECONDS 30000

static void check(natsStatus status)
{
	if (status != NATS_OK)
		errx(1, "%s", nats_GetLastError(NULL) ?: natsStatus_GetText(status));
}

static void refused(jsCtx *context, jsPubAckErr *error, void *closure)
{
	(void)context, (void)closure;
	errx(1, "%s", error->ErrText);
}

static void publish(jsCtx *context)
{
	jsStreamConfig config;
	char *line = NULL;
	size_t capacity = 0;

	check(jsStreamConfig_Init(&config));
	config.Name = "BARE";
	config.Subjects = (const char *[]){ "bare.>" };
	config.SubjectsLen = 1;
	check(js_AddStream(NULL, context, &config, NULL, NULL));
	for (ssize_t size; (size = getline(&line, &capacity, stdin)) > 0;) {
		char *payload = line;
		const char *subject = strsep(&payload, " ");

		if (!payload)
			errx(1, "a line has no payload");
		check(js_PublishAsync(context, subject, payload, (int)(line + size - 1 - payload),
				      NULL));
	}
	check(js_PublishAsyncComplete(context, NULL));
	free(line);
}

static void replay(jsCtx *context)
{
	natsSubscription *subscription;
	jsStreamInfo *info;
	jsSubOptions options;

	check(js_GetStreamInfo(&info, context, "BARE", NULL, NULL));
	check(jsSubOptions_Init(&options));
	options.Ordered = true;
	check(js_SubscribeSync(&subscription, context, "bare.>", NULL, &options, NULL));
	check(natsSubscription_SetPendingLimits(subscription, -1, -1));
	setvbuf(stdout, (char[1 << 16]){ 0 }, _IOFBF, 1 << 16);
	for (uint64_t left = info->State.Msgs; left > 0; left--) {
		natsMsg *message;

		check(natsSubscription_NextMsg(&message, subscription, PATIENCE_MILLISECONDS));
		fwrite(natsMsg_GetData(message), 1, (size_t)natsMsg_GetDataLength(message), stdout);
		putchar('\n');
		natsMsg_Destroy(message);
	}
	fclose(stdout);
}

int main(int count, char **words)
{
	natsConnection *connection;
	jsCtx *context;
	jsOptions options;

	if (count != 3)
		errx(2, "usage: bare-nats publish|replay URL");
	check(natsConnection_ConnectTo(&connection, words[2]));
	check(jsOptions_Init(&options));
	options.PublishAsync.MaxPending = WINDOW;
	options.PublishAsync.StallWait = PATIENCE_MILLISECONDS;
	options.PublishAsync.ErrHandler = refused;
	check(natsConnection_JetStream(&context, connection, &options));
	if (strcmp(words[1], "publish") == 0)
		publish(context);
	else
		replay(context);
	return 0;
}
