#include "check/wiring.h"

#include <inttypes.h>

#include "base/error.h"
#include "model/topic.h"

static struct endpoint *endpoint_for(struct wiring *wiring, const struct use *use)
{
	AUTO_BUFFER struct buffer key = {};
	size_t count = table_count(&wiring->endpoints);

	buffer_append(&key, use->shape);
	buffer_append(&key, use->excludes);
	BUFFER_PUSH(&key, use->shape.size);
	BUFFER_PUSH(&key, use->role);
	wiring->endpoints.value_size = sizeof(struct endpoint);

	struct endpoint *endpoint =
		key.failed ? NULL : table_insert(&wiring->endpoints, buffer_span(&key));

	if (!endpoint || table_count(&wiring->endpoints) == count)
		return endpoint;

	const char *kept =
		BUFFER_ITEMS(&wiring->endpoints.entries, struct table_entry)[count].key.data;

	*endpoint = (struct endpoint){ use->role,
				       { kept, use->shape.size },
				       { kept + use->shape.size, use->excludes.size },
				       .number = count };
	shape_index_add(&wiring->sides[endpoint_side(endpoint)], endpoint->shape, endpoint);
	return endpoint;
}

int wiring_add(struct wiring *wiring, const struct use *use)
{
	if (use->unwired)
		return 0;
	if (shape_is_unknown(use->shape)) {
		struct spot *unknown = &wiring->unknown[use->role >= ROLE_HANDLES];

		if (!unknown->origin && use->role != ROLE_WATCHES)
			*unknown = use->spot;
		return 0;
	}

	struct endpoint *endpoint = endpoint_for(wiring, use);
	struct site *site = arena_allocate(&wiring->endpoints.storage, sizeof(*site));
	const char *shown = arena_copy(&wiring->endpoints.storage, use->shown);

	if (!endpoint || !site || !shown)
		return fail_memory();
	*site = (struct site){
		NULL, shown, use->spot, use->actor, use->needs_handler, use->optional
	};
	*(endpoint->sites ? &endpoint->last_site->next : &endpoint->sites) = site;
	endpoint->last_site = site;
	return 0;
}

static bool has_hole(const struct endpoint *endpoint)
{
	return memchr(endpoint->shape.data, SHAPE_UNKNOWN, endpoint->shape.size);
}

static bool is_excluded(const struct endpoint *publisher, const struct endpoint *reader)
{
	struct span rest = reader->excludes, exclude;

	while (reader->excludes.size && !has_hole(publisher) && span_split(&rest, '\n', &exclude))
		if (pattern_matches(exclude, publisher->shape))
			return true;
	return false;
}

bool endpoints_meet(const struct endpoint *publisher, const struct endpoint *reader)
{
	return shapes_meet(publisher->shape, reader->shape) && !is_excluded(publisher, reader);
}

static bool meet_reader(void *item, void *userdata)
{
	struct endpoint *reader = item, *publisher = userdata;
	bool handles = reader->role == ROLE_HANDLES;

	if ((!handles && publisher->watched) || !endpoints_meet(publisher, reader))
		return false;
	reader->met = true;
	publisher->met = handles;
	publisher->watched |= !handles && !shape_is_wild(reader->shape.data[0]);
	return handles;
}

static bool meet_publisher(void *publisher, void *userdata)
{
	struct endpoint *reader = userdata;

	return reader->met = endpoints_meet(publisher, reader);
}

/* The bus publishes its own events, and a reply topic is made for each request. */
static bool is_the_buses(struct span shape)
{
	return topic_is_reserved(shape) || span_starts_with(shape, SPAN(".r-"));
}

int wiring_connect(struct wiring *wiring)
{
	int result = shape_index_sort(&wiring->sides[SIDE_PUBLISHERS]);

	if (result == 0)
		result = shape_index_sort(&wiring->sides[SIDE_READERS]);
	if (result < 0)
		return result;
	TABLE_EACH (entry, &wiring->endpoints) {
		struct endpoint *endpoint = entry->value;
		enum side side = endpoint_side(endpoint);

		if (!endpoint->met)
			shape_index_search(&wiring->sides[!side], endpoint->shape,
					   side == SIDE_READERS ? meet_publisher : meet_reader,
					   endpoint);
		endpoint->met |= is_the_buses(endpoint->shape);
	}
	return 0;
}

struct near_miss {
	const struct endpoint *sought;
	const struct endpoint *found;
	unsigned score;
};

/* Of two as near, the one that also lacks a partner is the likelier other half of the slip. */
static bool keep_nearest(void *item, void *userdata)
{
	const struct endpoint *other = item;
	struct near_miss *miss = userdata;
	unsigned slips = shapes_miss(miss->sought->shape, other->shape);
	unsigned score = 4 * slips + 2 * other->met + (other->role == ROLE_WATCHES);

	if (slips && (!miss->found || score < miss->score) &&
	    !shapes_meet(miss->sought->shape, other->shape)) {
		miss->found = other;
		miss->score = score;
	}
	return false;
}

static void append_complaint(struct buffer *text, const struct endpoint *endpoint,
			     const struct site *site, const struct endpoint *near)
{
	if (endpoint_side(endpoint) == SIDE_READERS)
		buffer_printf(text, "nobody publishes to '%s'%s", site->shown,
			      near ? "; what is published is" : "");
	else if (near)
		buffer_printf(text, "'%s' is published, but the %s wants", site->shown,
			      near->role == ROLE_HANDLES ? "handler" : "reader");
	else
		buffer_printf(text, "'%s' is published, but nobody handles it", site->shown);
	if (near)
		buffer_printf(text, " '%s' (%s:%" PRIu64 ")", near->sites->shown,
			      near->sites->spot.origin->name, near->sites->spot.place.line);
}

/* What may yet be right is only a warning. */
static void report_orphan(const struct wiring *wiring, struct findings *findings,
			  const struct endpoint *endpoint)
{
	AUTO_BUFFER struct buffer text = {};
	enum side side = endpoint_side(endpoint);
	const struct spot *unknown = &wiring->unknown[!side];
	struct near_miss miss = { endpoint };

	shape_index_browse(&wiring->sides[!side], endpoint->shape, keep_nearest, &miss);
	for (const struct site *site = endpoint->sites; site; site = site->next) {
		bool watched = endpoint->watched && !site->needs_handler;
		bool certain = !unknown->origin && !has_hole(endpoint) && (miss.found || !watched);

		if (site->optional)
			continue;
		buffer_clear(&text);
		append_complaint(&text, endpoint, site, miss.found);
		findings_add(findings, site->spot, certain ? SEVERITY_ERROR : SEVERITY_WARNING,
			     side == SIDE_READERS ? RULE_UNPUBLISHED : RULE_UNHANDLED, "%s",
			     buffer_text(&text));
		if (unknown->origin)
			findings_hint(findings,
				      "%s:%" PRIu64 " might, but its topics are not known",
				      unknown->origin->name, unknown->place.line);
		else if (endpoint->watched)
			findings_hint(findings, "monitor and replay read it, but are not handlers");
	}
}

void wiring_report(const struct wiring *wiring, struct findings *findings)
{
	TABLE_EACH (entry, &wiring->endpoints) {
		const struct endpoint *endpoint = entry->value;

		if (!endpoint->met)
			report_orphan(wiring, findings, endpoint);
	}
}

void wiring_free(struct wiring *wiring)
{
	table_free(&wiring->endpoints);
	shape_index_free(&wiring->sides[SIDE_PUBLISHERS]);
	shape_index_free(&wiring->sides[SIDE_READERS]);
}
