# shellcheck shell=bash
# Completes commands and options from the program's own help, and anything else as a file.
_hercplex() {
    local word=${COMP_WORDS[COMP_CWORD]} choices=
    if [ "$COMP_CWORD" = 1 ]; then
        choices=$("$1" help | sed -n 's/^  \([a-z][a-z0-9]*\) .*/\1/p')
    elif [[ $word == -* && ${COMP_WORDS[1]} != -* ]]; then
        choices=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | grep -oE '[[ ]--?[a-zA-Z0-9][-a-z0-9]*' | cut -c2- | sort -u)
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}
complete -o default -F _hercplex hercplex
