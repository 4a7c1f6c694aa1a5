# fish completion for tev and its tev-COMMAND links. `tev complete` knows the answers.

function __tev_complete
    set -l words (commandline --tokenize --current-process --cut-at-cursor)
    set -l token (commandline --current-token --cut-at-cursor)
    set -l current (string unescape -- "$token")

    # Ask the tev that the line would run.
    set -l tev (string replace --regex --filter -- '/[^/]*$' /tev $words[1])
    test -x "$tev"; or set tev tev
    command --query $tev; or return

    set -l answers (command $tev complete -- $words "$current" 2>/dev/null)
    switch "$answers[1]"
        case 'files*'
            set -l lead (string sub --start 7 -- $answers[1])
            set -l path (string sub --start (math (string length -- "$lead") + 1) -- "$token")
            printf '%s\n' "$lead"(__fish_complete_path "$path")
        case programs
            __fish_complete_command
        case '*'
            string replace --regex -- '^[a-z]+\t' '' $answers
    end
end

for name in tev tev-(command tev complete -- tev '' 2>/dev/null | string split --fields 2 \t)
    complete --command $name --erase
    complete --command $name --no-files --arguments '(__tev_complete)'
end
