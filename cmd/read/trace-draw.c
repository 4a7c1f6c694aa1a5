/*
 * Drawing a trace as a tree. It is really a graph: an event with several causes, or in a cycle, is
 * drawn in full once and then only named. There is no recursion, as a chain may be of any length.
 */
#include <inttypes.h>

#include "base/clock.h"
#include "base/error.h"
#include "base/json.h"
#include "base/quantity.h"
#include "base/utf8.h"
#include "read/trace.h"

/* Deeper levels are numbered, not indented further. */
#define INDENT_MAX 20
#define DATA_SHOWN 72

struct level {
	struct trace_node *node;
	size_t next; /* of its effects */
};

static size_t effect_count(const struct trace_node *node)
{
	return BUFFER_COUNT(&node->effects, struct trace_node *);
}

static int link_effects(struct trace *trace)
{
	struct trace_node **nodes = BUFFER_ITEMS(&trace->ordered, struct trace_node *);

	for (size_t index = 0; index < table_count(&trace->nodes); index++) {
		JSON_EACH_ELEMENT (id, trace_causes(nodes[index]->event)) {
			struct trace_node *cause = table_find(&trace->nodes, json_inside(id.value));

			if (!cause)
				continue;
			BUFFER_PUSH(&cause->effects, nodes[index]);
			if (buffer_check(&cause->effects) < 0)
				return -ENOMEM;
			nodes[index]->has_cause = true;
		}
	}
	return 0;
}

static void append_branches(struct buffer *text, const struct level *levels, size_t depth)
{
	for (size_t index = 0; index < depth; index++) {
		if (index == INDENT_MAX && depth > INDENT_MAX + 1) {
			buffer_printf(text, "[%zu] ", depth);
			index = depth - 1;
		}

		bool more = levels[index].next < effect_count(levels[index].node);

		if (index + 1 < depth)
			buffer_append_text(text, more ? "│  " : "   ");
		else
			buffer_append_text(text, more ? "├─ " : "└─ ");
	}
}

/* How long after its cause it came, or else when. */
static void append_time(struct buffer *text, const tev_event *event, const struct trace_node *cause)
{
	int64_t time = tev_event_time(event);
	int64_t before = cause && cause->event ? tev_event_time(cause->event) : 0;

	if (time == 0)
		return;
	if (before == 0) {
		time_append(text, time);
	} else {
		buffer_append_byte(text, time < before ? '-' : '+');
		duration_append(text, imaxabs(time - before));
	}
	buffer_append_byte(text, ' ');
}

static void append_data(struct buffer *text, const tev_event *event)
{
	struct span data = span_of(tev_event_data(event, NULL));
	struct span shown = { data.data, MIN(data.size, DATA_SHOWN) };

	if (span_is(data, "{}"))
		return;
	shown.size = utf8_valid_size(shown);
	buffer_append_byte(text, ' ');
	utf8_append_printable(text, shown);
	if (shown.size < data.size)
		buffer_append_text(text, "…");
}

static void append_node(struct buffer *text, const struct trace *trace, bool colour,
			const struct trace_node *node, const struct trace_node *cause)
{
	if (!node->event) {
		buffer_append_text(text, "(not on the bus)");
	} else {
		append_time(text, node->event, cause);
		buffer_append_text(text, colour ? "\033[1m" : "");
		utf8_append_printable(text, span_of(tev_event_topic(node->event)));
		buffer_append_text(text, colour ? "\033[m" : "");
		if (node->drawn)
			buffer_append_text(text, " (see above)");
		else
			append_data(text, node->event);
	}
	buffer_printf(text, colour ? "  \033[2m%s\033[m" : "  %s", node->id);
	buffer_append_text(text, node == trace->traced && !node->drawn ? "  ◀\n" : "\n");
}

static int draw_tree(struct trace *trace, struct trace_node *root, bool colour, struct buffer *text)
{
	AUTO_BUFFER struct buffer stack = {};
	struct level first = { root };

	append_node(text, trace, colour, root, NULL);
	root->drawn = true;
	BUFFER_PUSH(&stack, first);

	while (stack.size > 0 && !stack.failed) {
		struct level *levels = BUFFER_ITEMS(&stack, struct level);
		size_t depth = BUFFER_COUNT(&stack, struct level);
		struct level *top = &levels[depth - 1];

		if (top->next == effect_count(top->node)) {
			stack.size -= sizeof(*top);
			continue;
		}

		struct level below = { BUFFER_ITEMS(&top->node->effects,
						    struct trace_node *)[top->next++] };

		append_branches(text, levels, depth);
		append_node(text, trace, colour, below.node, top->node);
		if (!below.node->drawn)
			BUFFER_PUSH(&stack, below);
		below.node->drawn = true;
	}
	return buffer_check(&stack);
}

int trace_draw(struct trace *trace, bool colour, struct buffer *text)
{
	struct trace_node **nodes = BUFFER_ITEMS(&trace->ordered, struct trace_node *);
	size_t count = table_count(&trace->nodes);
	int result = link_effects(trace);

	for (size_t index = 0; result >= 0 && index < count; index++)
		if (!nodes[index]->has_cause)
			result = draw_tree(trace, nodes[index], colour, text);

	/* What is left hangs from a cycle, which has no root: its oldest event stands in. */
	for (size_t index = 0; result >= 0 && index < count; index++)
		if (!nodes[index]->drawn)
			result = draw_tree(trace, nodes[index], colour, text);
	return result;
}
