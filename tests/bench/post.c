/* post BUS COUNT: publishes so many persistent events, each confirmed before the next. */
#include <err.h>
#include <stdlib.h>
#include <tev.h>

static void must(int result)
{
	if (result < 0)
		errx(1, "%s", tev_error_message());
}

int main(int count, char **words)
{
	tev_publisher *publisher;
	tev_bus *bus;

	if (count != 3)
		errx(2, "usage: post BUS COUNT");
	must(tev_bus_open(&bus, words[1], 0));
	must(tev_publisher_new(&publisher, bus, "ci/build/DONE"));
	must(tev_publisher_set_qos(publisher, TEV_QOS_PERSISTENT));
	for (long left = strtol(words[2], NULL, 10); left > 0; left--)
		must(tev_publisher_post_data(publisher, "{\"job\":\"web\",\"secs\":42}"));
	tev_publisher_free(publisher);
	tev_bus_close(bus);
	return 0;
}
