tev-monitor(1)

# NAME

tev-monitor - watch events, without handling them

# SYNOPSIS

*tev monitor* [_OPTION_...] [_PATTERN_...]

# DESCRIPTION

Prints the events that are published from now on, by default on every public
topic. It changes nothing for anybody: no event counts as handled, no publisher
waits for it, and a failure of its *--exec* command is only logged.

Private topics, which start with a dot, need a pattern that spells out their
first token. The bus's own events are under _.tev/\*_.

A capture file is followed as it grows. All that comes through standard input or a
pipe counts as new.

# OPTIONS

It takes the options of *tev-subscribe*(1), apart from those under HANDLING, and
has the same signals and exit codes. It adds:

*--history-only*
	Ends at the present. Without another start, it begins at the oldest event.

# EXAMPLES

The last 20 events of the builds, and what follows:

```
tev monitor 'ci/*' -x 'ci/debug/*' --history 20
```

Events that nobody handles, and handlers that fail:

```
tev monitor --unhandled
tev monitor '.tev/*'
```

# SEE ALSO

*tev*(1), *tev-replay*(1), *tev-subscribe*(1), *tev-topics*(1), *tev-topics*(7)
