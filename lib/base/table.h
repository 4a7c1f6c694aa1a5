/* A hash table from bytes to fixed-size values, which iterates in order of insertion. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"

struct table_entry {
	struct span key; /* a copy, with a NUL after it */
	void *value;
	uint64_t hash;
};

/* Starts as { .value_size = sizeof(…) }. */
struct table {
	size_t value_size;
	struct buffer entries;
	uint32_t *slots; /* an entry's index plus one, or 0 */
	size_t slot_count;
	struct arena storage;
};

/* Values never move. table_find() gives NULL if the key is absent. */
void *table_find(const struct table *table, struct span key);

/* The key's value, zeroed if it is new; NULL if memory is short. */
void *table_insert(struct table *table, struct span key);

static inline size_t table_count(const struct table *table)
{
	return BUFFER_COUNT(&table->entries, struct table_entry);
}

/* Puts the entries in the order of their keys. */
void table_sort(struct table *table);

/* Both leave it empty and usable; table_clear() keeps some memory for reuse. */
void table_clear(struct table *table);
void table_free(struct table *table);
#define AUTO_TABLE __attribute__((cleanup(table_free)))

/* Nothing may be inserted during the loop. */
/* NOLINTBEGIN(bugprone-macro-parentheses): `entry` is a name to declare. */
#define TABLE_EACH(entry, table)                                                              \
	for (struct table_entry *entry = BUFFER_ITEMS(&(table)->entries, struct table_entry), \
				*entry##_end = entry ? entry + table_count(table) : NULL;     \
	     entry != entry##_end; entry++)
/* NOLINTEND(bugprone-macro-parentheses) */
