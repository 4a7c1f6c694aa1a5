/* Making and freeing a connection, and learning from the kernel who is at its other end. */
#include <stdio.h>

#include "serve/server.h"

static bool read_credentials(struct session *session, int fd)
{
	struct buffer *credentials = &session->credentials;
	struct ucred peer;
	socklen_t size = sizeof(peer);

	if (getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &size) < 0)
		return false;
	snprintf(session->peer, sizeof(session->peer), "pid %d", peer.pid);
	BUFFER_PUSH(credentials, peer.uid);
	BUFFER_PUSH(credentials, peer.gid);

	/* When there is too little room, the kernel says how much it takes. */
	size = 32 * sizeof(gid_t);
	for (char *room; (room = buffer_reserve(credentials, size));) {
		if (getsockopt(fd, SOL_SOCKET, SO_PEERGROUPS, room, &size) == 0)
			credentials->size += size;
		else if (errno == ERANGE)
			continue;
		return true;
	}
	return false;
}

static bool meet_peer(struct connection *connection, enum transport transport,
		      struct endpoint *peer)
{
	struct server *server = connection->server;
	struct wire *wire = &connection->wire;
	AUTO_BUFFER struct buffer text = {};

	if (transport == TRANSPORT_UNIX)
		return read_credentials(&connection->session, wire->fd);
	endpoint_append(&text, peer);
	snprintf(connection->session.peer, sizeof(connection->session.peer), "%s",
		 buffer_text(&text));
	wire_tune(wire->fd);
	return transport != TRANSPORT_TLS ||
	       server->tls->start(server->context, wire->fd, NULL, &wire->stream) == 0;
}

struct connection *connection_new(struct server *server, int fd, enum transport transport,
				  struct endpoint *peer, event_callback_fn wake)
{
	struct connection *connection = malloc(sizeof(*connection));

	if (!connection) {
		close(fd);
		return NULL;
	}
	*connection = (struct connection){
		.session = { &server->service, .rouse = connection_rouse,
			     .account = &server->service.strangers },
		.server = server,
		.wire = { fd, server->tls },
		.deadline = deadline_after(server->service.limits.login),
	};
	LIST_INSERT_HEAD(&server->connections, connection, others);
	server->connection_count++;

	connection->readable = event_new(server->base, fd, EV_READ | EV_PERSIST, wake, connection);
	connection->writable = event_new(server->base, fd, EV_WRITE, wake, connection);
	connection->timer = evtimer_new(server->base, wake, connection);
	if (!connection->readable || !connection->writable || !connection->timer ||
	    !meet_peer(connection, transport, peer))
		connection_free(TAKE(connection));
	return connection;
}

void connection_free(struct connection *connection)
{
	struct server *server = connection->server;

	loop_forget(&connection->readable);
	loop_forget(&connection->writable);
	loop_forget(&connection->timer);
	session_release(&connection->session);
	wire_release(&connection->wire);
	buffer_free(&connection->reply);
	LIST_REMOVE(connection, others);
	free(connection);
	if (--server->connection_count == 0 && server->stopping)
		event_base_loopbreak(server->base);
}
