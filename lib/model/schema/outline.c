/* Listing the items of containers, which are known by their addresses. */

#include "model/schema/outline.h"

struct stretch {
	size_t first;
	size_t count;
};

static struct stretch list_items(struct buffer *items, struct span container)
{
	size_t first = BUFFER_COUNT(items, struct outline_item);

	JSON_EACH_MEMBER (member, container)
		BUFFER_PUSH(items, ((struct outline_item){ member.key, member.value }));
	JSON_EACH_ELEMENT (element, container)
		BUFFER_PUSH(items, ((struct outline_item){ element.value, element.value }));
	return (struct stretch){ first, BUFFER_COUNT(items, struct outline_item) - first };
}

const struct outline_item *outline_items(struct outline *outline, struct span container,
					 size_t *count)
{
	struct span address = { (const char *)&container.data, sizeof(container.data) };

	outline->containers.value_size = sizeof(struct stretch);

	struct stretch *stretch = table_insert(&outline->containers, address);

	if (stretch && stretch->count == 0)
		*stretch = list_items(&outline->items, container);
	outline->items.failed |= !stretch;
	*count = stretch && !outline->items.failed ? stretch->count : 0;
	return *count ? BUFFER_ITEMS(&outline->items, struct outline_item) + stretch->first : NULL;
}

void outline_clear(struct outline *outline)
{
	if (table_count(&outline->containers))
		table_clear(&outline->containers);
	buffer_clear(&outline->items);
}

void outline_free(struct outline *outline)
{
	table_free(&outline->containers);
	buffer_free(&outline->items);
}
