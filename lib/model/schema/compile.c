/* Making and freeing a schema: a node for each subschema, found again by the address of its text.
 */

#include "model/schema/node.h"

/* The base of a schema that has no "$id". */
#define DEFAULT_BASE "tev:/"

static struct node *node_new(struct compiler *compiler, struct span json, struct span base)
{
	static const struct bounds unbounded = { 0, UINT64_MAX };
	struct schema *schema = compiler->schema;
	struct node *node = arena_allocate(&schema->storage, sizeof(*node));

	if (!node)
		return NULL;
	*node = (struct node){
		.json = json,
		.base = base,
		.types = span_is(json, "false") ? 0 : TYPE_ANY,
		.constrains = span_is(json, "false"),
		.length = unbounded,
		.item_count = unbounded,
		.contains_count = { 1, UINT64_MAX },
		.member_count = unbounded,
		.properties = { .value_size = sizeof(struct property) },
	};
	BUFFER_PUSH(&schema->nodes, node);
	return schema->nodes.failed ? NULL : node;
}

int node_compile(struct compiler *compiler, struct span json, struct span base, struct node **node)
{
	struct span address = { (const char *)&json.data, sizeof(json.data) };
	struct node **known = table_insert(&compiler->by_address, address);
	int result;

	if (!known)
		return fail_memory();
	if (*known) {
		*node = *known;
		return 0;
	}
	if (json_type(json) != JSON_OBJECT && json_type(json) != JSON_BOOLEAN)
		return blame(compiler, json,
			     fail(EINVAL, "a schema is an object, true or false, not %s",
				  json_type_name(json_type(json))));
	*node = *known = node_new(compiler, json, base);
	if (!*node)
		return fail_memory();

	/* First, since the other keywords are relative to it. */
	result = node_identify(compiler, *node, json_get(json, "$id"));
	for (struct json_item member = json_items(json, JSON_OBJECT);
	     result >= 0 && json_next_member(&member);)
		result = node_read_keyword(compiler, *node, member.key, member.value);
	return result;
}

static void compiler_free(struct compiler *compiler)
{
	table_free(&compiler->by_address);
	table_free(&compiler->by_uri);
	table_free(&compiler->children);
	buffer_free(&compiler->text);
}

int schema_new(struct schema **schema, struct span json, struct span *culprit)
{
	AUTO(schema_free) struct schema *made = calloc(1, sizeof(*made));
	__attribute__((cleanup(compiler_free))) struct compiler compiler = {
		.schema = made,
		.by_address = { .value_size = sizeof(struct node *) },
		.by_uri = { .value_size = sizeof(struct node *) },
		.children = { .value_size = sizeof(struct span) },
		.culprit = culprit,
	};
	int result;

	*culprit = json;
	if (!made)
		return fail_memory();
	if (json.size > SCHEMA_SIZE_MAX)
		return fail(E2BIG, "a schema may have at most %zu MiB", SCHEMA_SIZE_MAX / MIB);
	result = node_compile(&compiler, json, SPAN(DEFAULT_BASE), &made->root);
	if (result >= 0)
		result = schema_link(&compiler);
	if (result < 0)
		return result;
	*schema = TAKE(made);
	return 0;
}

static void choices_free(struct choices *choices)
{
	if (!choices)
		return;
	table_free(&choices->exact);
	table_free(&choices->loose);
}

static void node_free(struct node *node)
{
	for (size_t i = 0; i < BUFFER_COUNT(&node->patterns, struct pattern_property); i++)
		regex_free(BUFFER_ITEMS(&node->patterns, struct pattern_property)[i].regex);
	buffer_free(&node->patterns);
	table_free(&node->properties);
	regex_free(node->pattern);
	choices_free(node->enumeration);
	choices_free(node->constant);
}

void schema_free(struct schema *schema)
{
	if (!schema)
		return;
	for (size_t i = 0; i < BUFFER_COUNT(&schema->nodes, struct node *); i++)
		node_free(BUFFER_ITEMS(&schema->nodes, struct node *)[i]);
	buffer_free(&schema->nodes);
	arena_free(&schema->storage);
	free(schema);
}
