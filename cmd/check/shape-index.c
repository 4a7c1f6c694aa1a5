/*
 * Two shapes can meet only if the literal start of one begins with that of the other, and likewise
 * for their ends. Each list is sorted by one of those keys (the end reversed), so the shapes that
 * pass lie in a few ranges, and a search takes whichever list has fewer. Keys are in lower case,
 * so that names that differ only in case are neighbours.
 */
#include <ctype.h>

#include "base/error.h"
#include "check/shape.h"

/* How many on either side of a place browsing looks at. */
#define NEIGHBOURS 24

struct entry {
	struct span key;
	void *item;
};

struct range {
	size_t first;
	size_t end;
};

struct ranges {
	const struct entry *entries;
	struct range items[SHAPE_SIZE_MAX + 1];
	size_t count;
	size_t total;
};

static struct span make_key(struct span shape, bool reversed, char key[SHAPE_SIZE_MAX])
{
	size_t size = 0;

	for (; size < shape.size; size++) {
		key[size] = (char)tolower(
			(unsigned char)shape.data[reversed ? shape.size - 1 - size : size]);
		if (shape_is_wild(key[size]))
			break;
	}
	return (struct span){ key, size };
}

void shape_index_add(struct shape_index *index, struct span shape, void *item)
{
	char text[SHAPE_SIZE_MAX];

	for (size_t reversed = 0; reversed <= 1; reversed++) {
		struct entry entry = { make_key(shape, reversed, text), item };

		entry.key.data = arena_copy(&index->storage, entry.key);
		index->ends[reversed].failed |= !entry.key.data;
		BUFFER_PUSH(&index->ends[reversed], entry);
	}
}

static int compare_keys(const void *a, const void *b)
{
	return span_compare(((const struct entry *)a)->key, ((const struct entry *)b)->key);
}

int shape_index_sort(struct shape_index *index)
{
	for (struct buffer *list = index->ends; list < index->ends + 2; list++) {
		if (list->failed)
			return fail_memory();
		if (list->size)
			qsort(list->data, BUFFER_COUNT(list, struct entry), sizeof(struct entry),
			      compare_keys);
	}
	return 0;
}

void shape_index_free(struct shape_index *index)
{
	buffer_free(&index->ends[0]);
	buffer_free(&index->ends[1]);
	arena_free(&index->storage);
}

/* Among keys that agree before `depth`, the first whose byte there is at least this. */
static size_t first_from(const struct entry *entries, struct range range, size_t depth,
			 unsigned byte)
{
	while (range.first < range.end) {
		size_t middle = range.first + (range.end - range.first) / 2;

		if ((unsigned char)entries[middle].key.data[depth] < byte)
			range.first = middle + 1;
		else
			range.end = middle;
	}
	return range.first;
}

static void add_range(struct ranges *ranges, struct range range)
{
	ranges->items[ranges->count++] = range;
	ranges->total += range.end - range.first;
}

/* The last range holds the keys that begin with the whole key, or lies where they would. */
static void find_ranges(struct ranges *ranges, const struct shape_index *index, struct span shape,
			bool reversed)
{
	const struct entry *entries = BUFFER_ITEMS(&index->ends[reversed], struct entry);
	struct range rest = { 0, BUFFER_COUNT(&index->ends[reversed], struct entry) };
	char text[SHAPE_SIZE_MAX];
	struct span key = make_key(shape, reversed, text);

	ranges->entries = entries;
	ranges->count = ranges->total = 0;
	for (size_t depth = 0; depth < key.size && rest.first < rest.end; depth++) {
		unsigned byte = (unsigned char)key.data[depth];
		struct range ended = { rest.first, first_from(entries, rest, depth, 1) };

		if (ended.first < ended.end)
			add_range(ranges, ended);
		rest = (struct range){ first_from(entries, rest, depth, byte),
				       first_from(entries, rest, depth, byte + 1) };
	}
	add_range(ranges, rest);
}

static void visit_ranges(const struct ranges *ranges, shape_visitor visit, void *userdata)
{
	for (const struct range *range = ranges->items + ranges->count; range-- > ranges->items;)
		for (size_t i = range->first; i < range->end; i++)
			if (visit(ranges->entries[i].item, userdata))
				return;
}

void shape_index_search(const struct shape_index *index, struct span shape, shape_visitor visit,
			void *userdata)
{
	struct ranges by_start, by_end;

	find_ranges(&by_start, index, shape, false);
	find_ranges(&by_end, index, shape, true);
	visit_ranges(by_end.total < by_start.total ? &by_end : &by_start, visit, userdata);
}

/* A slip leaves the start of a name or its end as it was, so the two lie close in one list. */
void shape_index_browse(const struct shape_index *index, struct span shape, shape_visitor visit,
			void *userdata)
{
	size_t count = BUFFER_COUNT(&index->ends[0], struct entry);
	struct ranges ranges;

	for (size_t reversed = 0; reversed <= 1; reversed++) {
		find_ranges(&ranges, index, shape, reversed);
		for (struct range *range = ranges.items; range < ranges.items + ranges.count;
		     range++)
			range->end = MIN(range->end, range->first + NEIGHBOURS);

		struct range *last = &ranges.items[ranges.count - 1];

		*last = (struct range){ last->first - MIN(last->first, NEIGHBOURS),
					MIN(last->first + NEIGHBOURS, count) };
		visit_ranges(&ranges, visit, userdata);
	}
}
