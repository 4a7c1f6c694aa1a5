tev-group(1)

# NAME

tev-group - create, inspect and manage durable queues

# SYNOPSIS

*tev group create* [_OPTION_...] _NAME_ _PATTERN_...++
*tev group list* [*-o* text|json]++
*tev group show* [*-o* text|json] _NAME_++
*tev group reset* [*--from* _OFFSET_ | *--since* _TIME_ | *--history* _N_] _NAME_++
*tev group retry* [*-o* text|json] _NAME_++
*tev group delete* _NAME_

# DESCRIPTION

A group is a queue that lives in the bus. Each event that it selects goes to one
member, at least once, and waits while there is none. *tev subscribe --group*
_NAME_ is a member. *tev-delivery*(7) describes retries and dead letters. A name
is one public topic token of at most 100 bytes.

*create*
	Makes a group. For one that exists with the same selection, it changes only
	the delivery options that are given. Another selection is an error.

*list*, *show*
	Report on every group, or on one with its members.

*reset*
	Forgets what the group owes, and starts it again: by default at the present.

*retry*
	Queues the group's dead letters again, each with all its retries. The letters
	stay on the bus, but a second *retry* does not queue them twice.

*delete*
	Deletes the group, which ends its members with an error. Its events stay on
	the bus, but are no longer kept for it.

# OPTIONS

*--pattern* _PATTERN_, *--glob* _GLOB_, *-x*, *--exclude* _PATTERN_, *-f*, *--filter* _FILTER_
	Select events, as in *tev-subscribe*(1).

*--from* _OFFSET_, *--since* _TIME_, *--history* _N_
	Start at this offset (1 is the oldest event), at this time, or with the last
	_N_ events that the group selects. The default is the present.

*--retries* _N_
	How often a failed event is tried again. The default is 4.

*--backoff* _DURATION_
	The wait before the first retry, which then doubles. The default is 1s.

*--qos* in-order|out-of-order
	In order, one event is in flight at a time, and none overtakes a retry. The
	default is *out-of-order*.

*-o*, *--output* text|json
	How *list*, *show* and *retry* report. The default is *text*.

*-b*, *--bus*, *--as*, *--policy*, *--token-file*, *--tls-ca*, *--reconnect*
	Choose the bus; see *tev*(1).

# REPORTS

With *-o json*, *retry* prints *{"queued":*_N_*}*, and *list* and *show* print an
object a line:

[[ *name*, *selector*
:[ what it is called, and what it selects
|  *owner*
:  who made it, unless the bus's owner did
|  *retries*, *backoff*, *in_order*
:  how it delivers; the backoff is in seconds
|  *position*
:  the offset up to which events have been handed out
|  *lag*
:  events not finished: new, in flight or retrying
|  *in_flight*
:  events that members hold
|  *retrying*
:  events that wait for another attempt
|  *dead*
:  dead letters that *retry* would queue
|  *members*
:  how many are alive
|  *member_list*
:  for *show*: the *id*, *origin* and *joined* of each

# EXIT STATUS

0 when done. 2 for bad usage, an unknown group or another selection. 3 if the
bus failed, or does not offer a quality of service. 4 if permission is denied.

# EXAMPLES

```
tev group create mailer 'mail/*' --retries 10 --backoff 30s
tev subscribe --group mailer -- ./send.sh
```

See why events failed, and try them again:

```
tev replay .tev/dead/mailer --format '{data.offset} {data.reason}'
tev group retry mailer
```

# SEE ALSO

*tev*(1), *tev-status*(1), *tev-subscribe*(1), *tev-delivery*(7)
