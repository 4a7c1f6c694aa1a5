# A plain NATS client that knows nothing of tev: the wire protocol, spoken from bash.
# shellcheck disable=SC2034,SC2154 # the variables are shared with the tests and nats-server.bash

# nats_connect [SERVER [USER PASSWORD]]
nats_connect() {
	local info
	[[ -z ${nats_fd-} ]] || exec {nats_fd}>&-
	exec {nats_fd}<>"/dev/tcp/$nats_host/$((14220 + ${1:-1}))"
	read -r -t 30 -u "$nats_fd" info
	nats_say "CONNECT {\"verbose\":false,\"pedantic\":false,\
\"headers\":true,\"user\":\"${2-}\",\"pass\":\"${3-}\"}"
	nats_flush
}

nats_say() {
	printf '%s\r\n' "$@" >&"$nats_fd"
}

# Reads up to the next message, PONG or error, and sets $nats_line. For a message it also sets
# $nats_subject, $nats_headers and $nats_payload.
nats_receive() {
	local LC_ALL=C words body header_size=0
	while IFS=$'\r' read -r -t "${nats_timeout:-30}" -u "$nats_fd" nats_line; do
		read -ra words <<<"$nats_line"
		case ${words[0]} in
		PING) nats_say PONG ;;
		PONG | -ERR) return ;;
		MSG | HMSG)
			[[ ${words[0]} == MSG ]] || header_size=${words[-2]}
			read -r -t 30 -u "$nats_fd" -N $((words[-1] + 2)) body
			nats_subject=${words[1]} nats_headers=${body:0:header_size}
			nats_payload=${body:header_size:-2}
			return
			;;
		esac
	done
	return 1
}

# Fails, printing the server's complaint, if it has one about what was said so far.
nats_flush() {
	nats_say PING
	nats_receive
	[[ $nats_line == PONG ]] || { echo "$nats_line" && return 1; }
}

nats_subscribe() {
	nats_say "SUB $1 $((++nats_subscriptions))"
	nats_flush
}

# nats_publish 'SUBJECT [REPLY]' PAYLOAD [HEADER...]
nats_publish() {
	local LC_ALL=C headers
	if (($# == 2)); then
		nats_say "PUB $1 ${#2}" "$2"
	else
		printf -v headers '%s\r\n' NATS/1.0 "${@:3}" ''
		nats_say "HPUB $1 ${#headers} $((${#headers} + ${#2}))" "$headers$2"
	fi
}

# nats_request SUBJECT PAYLOAD [HEADER...]: the answer is in $nats_payload.
nats_request() {
	local inbox=_INBOX.plain.$((++nats_subscriptions))
	nats_say "SUB $inbox $nats_subscriptions"
	nats_publish "$1 $inbox" "${@:2}"
	nats_receive && [[ $nats_line == *"MSG $inbox "* ]]
}

# nats_stream_info FILTER: what jq makes of the server's description of the bus's stream.
nats_stream_info() {
	nats_request "\$JS.API.STREAM.INFO.TEV_${TEV_BUS##*/}" '' && jq -r "$1" <<<"$nats_payload"
}
