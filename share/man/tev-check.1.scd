tev-check(1)

# NAME

tev-check - find mistakes in scripts, handlers, policies, types and events

# SYNOPSIS

*tev check* [_OPTION_...] [_FILE_|_DIRECTORY_]...

# DESCRIPTION

Reports every fault that it finds, and exits 1 if one is an error. It needs no
bus, and runs nothing.

```
$ tev check . --wiring
deploy.sh:4:19: error: invalid topic 'deploy.web': levels are separated by '/', not '.'
  hint: write 'deploy/web'
```

Lines and columns count from 1, and columns count characters. A _FILE_ of *-* is
standard input.

# OPTIONS

*--topic* _TOPIC_, *--pattern* _PATTERN_, *-f*, *--filter* _FILTER_
	Check this value; each may be repeated. For *--wiring* and *--policy*, a
	topic counts as published and a pattern as handled, so they can stand for
	programs that are not among the files.

*--kind* script|workflow|handlers|policy|type|events
	What all the files are, where their content does not tell.

*--wiring*
	Also find what is published but not handled, and the reverse.

*--policy* _FILE_, *--as* _WHO_
	Check the policy, and find the calls that it would deny to _WHO_, or to
	whoever a call's own *--as* names.

*--strict*
	Make warnings errors.

*-o*, *--output* _FORMAT_
	*text* is the default. *json* is an object a line, with *file*, *line*,
	*column*, *severity*, *rule*, *message* and perhaps *hint*. *github* makes
	annotations in GitHub Actions. *sarif* is SARIF 2.1.0. *dot* and *mermaid*
	draw who talks to whom, and print the faults on standard error.

# FILES

A file's kind is told by its *#!* line, by a name that ends in _.sh_, _.bash_,
_.bats_ or _.ksh_, or by its keys. In a directory, *tev check* also looks at JSON
and YAML files and at those with no extension, and passes over any that is not
clearly one of these kinds. It leaves out _.git_, _.hg_, _.svn_, _node_modules_,
buses, and links to directories.

script
	A POSIX shell or bash script: its calls of *tev* and *tev-*_COMMAND_.

workflow
	The same in the shell steps of a CI workflow: *run*, as in GitHub Actions,
	and *script*, as in GitLab CI. *${{ ... }}* counts as a variable. Jobs for
	Windows are passed over, unless their *shell* is bash.

handlers
	A file for *tev-run*(1), and the calls in each *exec*.

policy
	See *tev-policy*(5).

type
	See *tev-types*(7). Calls and events that name a type are held to it. Types
	are looked for among the files, in *TEV_TYPE_PATH*, and among the installed
	ones.

events
	Whole events, as *tev publish --file* reads them, or CloudEvents. Their
	topics count as published.

A file may have 16 MiB. One of events may have any size, but in a pipe only with
*--kind events*.

# SCRIPTS

A call is found wherever a command can start, and also behind *sudo*, *env*,
*timeout*, *xargs*, *find -exec* and the like, and inside *sh -c*, *trap*, *--exec*
and *--trigger*. Comments and here-documents are passed over. Options and operands
are checked by the tables that the command itself uses.

A word with a variable or a substitution in it is unknown, and is never an error.
What is known of it still counts: *"ci/$job/DONE"* meets the pattern
*ci/+/DONE*, and *n="$count"* supplies a field that a type requires.

To exempt a call that is wrong on purpose, put this on the line before it:

```
# tev-check: ignore
```

# WARNINGS

- A filter that can never match, such as *(&(n>=5)(n<=3))*, or that means
  something other than it seems to, such as *(a!=1)*.
- An unquoted *\** in a pattern.
- *tev publish* _TOPIC_ with no field, whose meaning depends on what standard
  input is. Write *-* or *'{}'*.
- A type that was not found, but may be on the bus.
- A quote, bracket or here-document that is never closed, or nesting past 100
  levels. The rest of that script is not checked.

# WIRING

Across all the files given, each published topic needs a handler: *tev
subscribe*, *tev group create*, or an entry of a handlers file. Each pattern of
a handler, *monitor* or *replay* needs a publisher. Excludes count; filters and
*--bus* do not. A name that differs only in letter case or by a slip or two is
shown as the near miss.

A missing partner is an error. It is only a warning where the wiring may yet be
right: the name has a variable in it, some call's topics are wholly unknown, or
*monitor* or *replay* asks for the topic.

# EXIT STATUS

0 if there is no error. 1 if there is. 2 for bad usage, or a file that cannot be
read or whose kind cannot be told; the other files are still checked. 4 if a
file's mode forbids reading it.

# EXAMPLES

As a step of a GitHub workflow:

```
- run: tev check . --wiring --strict --policy policy.yaml --as user:ci -o github
```

Draw the wiring:

```
tev check . -o dot | dot -Tsvg > wiring.svg
```

The examples that come with tev have a whole project, _shop_.

# SEE ALSO

*tev*(1), *tev-run*(1), *tev-topics*(7), *tev-types*(7), *tev-policy*(5)
