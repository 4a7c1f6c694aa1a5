# bash completion for tev and its tev-COMMAND links. `tev complete` knows the answers.

_tev() {
	local line=${COMP_LINE:0:COMP_POINT} current=$2 tev=tev answer text

	# Ask the tev that the line would run.
	[[ $1 == */* && -x ${1%/*}/tev ]] && tev=${1%/*}/tev

	COMPREPLY=()
	while IFS= read -r answer; do
		text=${answer#*$'\t'}
		text=${text%%$'\t'*}
		case $answer in
		word*) COMPREPLY+=("$current$text") ;;
		part*)
			((${#COMPREPLY[@]})) || compopt -o nospace
			COMPREPLY+=("$current$text")
			;;
		files*) compopt -o default ;;
		programs) mapfile -t COMPREPLY < <(compgen -c -- "$current") ;;
		esac
	done < <(command "$tev" complete --line "$line" 2>/dev/null)
}

_tev_register() {
	local kind name
	complete -F _tev tev
	while read -r kind name _; do
		[[ $kind == word ]] && complete -F _tev "tev-$name"
	done < <(command tev complete -- tev '' 2>/dev/null)
	unset -f _tev_register
}
_tev_register
