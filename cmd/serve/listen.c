/* Listening sockets. */
#include <netinet/in.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/un.h>

#include "base/file.h"
#include "serve/server.h"

/* Past the limit, this many more are told so; any others wait in the kernel's queue. */
#define REFUSALS_AT_ONCE 64

#define ACCEPTS_PER_TURN 16

/* The next tick tries again. */
static void pause_listening(struct listener *listener)
{
	event_del(listener->incoming);
}

static void accept_some(evutil_socket_t fd, short events UNUSED, void *userdata)
{
	struct listener *listener = userdata;
	struct server *server = listener->server;

	for (int count = 0; count < ACCEPTS_PER_TURN; count++) {
		struct endpoint peer = { .size = sizeof(peer.storage) };

		if (server->connection_count >=
		    server->service.limits.connections + REFUSALS_AT_ONCE) {
			pause_listening(listener);
			return;
		}

		int accepted = accept4(fd, endpoint_address(&peer), &peer.size,
				       SOCK_NONBLOCK | SOCK_CLOEXEC);

		if (accepted < 0) {
			if (errno == EMFILE || errno == ENFILE || errno == ENOMEM ||
			    errno == ENOBUFS)
				pause_listening(listener);
			return;
		}
		connection_start(server, accepted, listener->transport, &peer);
	}
}

void server_resume_listening(struct server *server)
{
	for (struct listener *listener = LIST_FIRST(&server->listeners); listener;
	     listener = LIST_NEXT(listener, others))
		event_add(listener->incoming, NULL);
}

/* A socket that nobody listens on is what a killed server leaves behind. */
static int remove_if_stale(struct endpoint *endpoint, const char *path)
{
	AUTO_CLOSE int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	struct stat status;

	if (lstat(path, &status) < 0)
		return 0;
	if (!S_ISSOCK(status.st_mode))
		return fail(EINVAL, "cannot listen on %s, which is there already and is no socket",
			    path);
	if (connect(probe, endpoint_address(endpoint), endpoint->size) == 0 || errno == EAGAIN)
		return fail(EADDRINUSE, "unix:%s is in use by another server", path);
	if (errno != ECONNREFUSED || unlink(path) < 0)
		return fail_errno("cannot replace the socket %s", path);
	return 0;
}

/* Of two servers that start at once, one must not take the other's new socket for a stale one. */
static int lock_directory_of(const char *path)
{
	const char *slash = strrchr(path, '/');
	AUTO_FREE char *directory = slash ? strndup(path, (size_t)(slash - path) + 1) : NULL;
	int fd = file_open(AT_FDCWD, directory ?: ".", O_RDONLY | O_DIRECTORY, 0);
	int64_t deadline = deadline_after(SECOND);

	while (fd >= 0 && flock(fd, LOCK_EX | LOCK_NB) < 0 && deadline_left(deadline) > 0)
		wait_for_fd(-1, 0, deadline_after(MILLISECOND));
	return fd;
}

/* Anybody may connect: the policy says what each may do, and the directory's mode who gets here. */
static int listen_on_path(struct listener *listener, int fd, struct endpoint *endpoint,
			  const char *path)
{
	AUTO_CLOSE UNUSED int lock = lock_directory_of(path);
	int result = remove_if_stale(endpoint, path);
	struct stat status;

	if (result < 0)
		return result;

	mode_t mask = umask(0111);

	result = bind(fd, endpoint_address(endpoint), endpoint->size);
	umask(mask);
	if (result < 0 || listen(fd, SOMAXCONN) < 0 || lstat(path, &status) < 0)
		return fail_errno("cannot listen on unix:%s", path);
	listener->inode = status.st_ino;
	listener->path = strdup(path);
	return listener->path ? 0 : fail_memory();
}

static int listen_on_port(int fd, struct endpoint *endpoint, bool alone, const char *text)
{
	setsockopt(fd, SOL_SOCKET, SO_REUSEADDR, &(int){ 1 }, sizeof(int));
	if (endpoint->storage.ss_family == AF_INET6)
		setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &(int){ !alone }, sizeof(int));
	if (bind(fd, endpoint_address(endpoint), endpoint->size) < 0 || listen(fd, SOMAXCONN) < 0 ||
	    getsockname(fd, endpoint_address(endpoint), &endpoint->size) < 0)
		return fail_errno("cannot listen on %s", text);
	return 0;
}

static void listener_free(struct listener *listener)
{
	struct stat status;

	if (listener->path && lstat(listener->path, &status) == 0 &&
	    status.st_ino == listener->inode)
		unlink(listener->path);
	if (listener->incoming) {
		int fd = event_get_fd(listener->incoming);

		event_free(listener->incoming);
		close(fd);
	}
	free(listener->path);
	free(listener);
}
DEFINE_AUTO(struct listener *, listener_free)

static int add_listener(struct server *server, const struct address *address,
			struct endpoint *endpoint, bool alone, const char *text)
{
	AUTO(listener_free) struct listener *listener = calloc(1, sizeof(*listener));
	AUTO_CLOSE int fd =
		socket(endpoint->storage.ss_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

	if (!listener || fd < 0)
		return fail_errno("cannot listen on %s", text);
	*listener = (struct listener){ server, address->transport };

	int result = address->transport == TRANSPORT_UNIX
			     ? listen_on_path(listener, fd, endpoint, address->host)
			     : listen_on_port(fd, endpoint, alone, text);

	if (result < 0)
		return result;
	listener->incoming =
		event_new(server->base, fd, EV_READ | EV_PERSIST, accept_some, listener);
	if (!listener->incoming)
		return fail_memory();
	take_fd(&fd);
	LIST_INSERT_HEAD(&server->listeners, listener, others);
	listener = NULL;
	return 0;
}

int server_listen(struct server *server, const char *text, struct buffer *bound)
{
	AUTO_BUFFER struct buffer endpoints = {};
	struct address address;
	int result = address_parse(&address, text) ?: address_resolve(&address, &endpoints);
	size_t count = BUFFER_COUNT(&endpoints, struct endpoint), before = bound->size;

	for (size_t i = 0; result == 0 && i < count; i++) {
		struct endpoint *endpoint = BUFFER_ITEMS(&endpoints, struct endpoint) + i;

		result = add_listener(server, &address, endpoint, count == 1, text);

		/* "localhost" may name an IPv6 address on a machine that has none. */
		if (result == -EADDRNOTAVAIL || result == -EAFNOSUPPORT) {
			result = i + 1 < count || bound->size > before ? 0 : result;
			continue;
		}
		if (address.transport == TRANSPORT_UNIX) {
			buffer_append_text(bound, text);
		} else {
			buffer_append(bound, span_between(text, strchr(text, ':') + strlen("://")));
			endpoint_append(bound, endpoint);
		}
		buffer_append_byte(bound, '\n');
	}
	return result;
}

void server_stop_listening(struct server *server)
{
	while (!LIST_EMPTY(&server->listeners)) {
		struct listener *listener = LIST_FIRST(&server->listeners);

		LIST_REMOVE(listener, others);
		listener_free(listener);
	}
}
