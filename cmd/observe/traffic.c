#include "observe/traffic.h"

#include "base/clock.h"
#include "base/error.h"

int traffic_add(struct traffic *traffic, const tev_event *event)
{
	struct span topic = span_of(tev_event_topic(event));
	struct flow *flow = table_find(&traffic->topics, topic);

	if (UNLIKELY(!flow)) {
		if (table_count(&traffic->topics) >= TRAFFIC_TOPICS_MAX)
			topic = SPAN(TRAFFIC_OTHERS);
		flow = table_insert(&traffic->topics, topic);
		if (!flow)
			return fail_memory();
	}
	if (UNLIKELY(traffic->live_from) && tev_event_time(event) >= traffic->live_from)
		traffic->live_from = 0;

	flow->total++;
	flow->open += !traffic->live_from;
	flow->unhandled += tev_event_get_json(event, "unhandled") != NULL;
	return 0;
}

static void end_flow(const struct traffic *traffic, struct flow *flow)
{
	flow->count = flow->open;
	flow->open = 0;
	flow->rates[traffic->intervals % TRAFFIC_INTERVALS] =
		(float)((double)flow->count * SECOND / (double)traffic->duration);
}

void traffic_end_interval(struct traffic *traffic, int64_t duration)
{
	struct flow *all = &traffic->all;

	traffic->intervals++;
	traffic->duration = MAX(duration, 1);
	all->total = all->unhandled = 0;
	TABLE_EACH (entry, &traffic->topics) {
		struct flow *flow = entry->value;

		all->total += flow->total;
		all->unhandled += flow->unhandled;
		all->open += flow->open;
		end_flow(traffic, flow);
	}
	end_flow(traffic, all);
}

double traffic_rate(const struct traffic *traffic, const struct flow *flow, size_t age)
{
	return flow->rates[(traffic->intervals + TRAFFIC_INTERVALS - age) % TRAFFIC_INTERVALS];
}
