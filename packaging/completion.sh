# shellcheck shell=bash
# Bash completion for memtide. Verbs and options are read from --help, so they cannot fall behind.

_memtide_offer() {
    mapfile -t -O "${#COMPREPLY[@]}" COMPREPLY < <(compgen -W "$1" -- "$cur")
}

# Succeeds if the option $1 takes a value, given the help text $2.
_memtide_takes_value() {
    [[ $1 =~ ^-(-[a-z-]+|[a-zA-Z])$ ]] && grep -qE -- "^ +(-[a-zA-Z], )?$1(, --[a-z-]+)? \[?[A-Z]" <<<"$2"
}

_memtide_value() {
    case $1 in
    -p | --policy) _memtide_offer "lru fifo clock fwf rand mark lfu lfru arc sieve s3fifo lfd" ;;
    --store) _memtide_offer "file direct ram lz4 zstd" ;;
    --evict) _memtide_offer "auto move copy" && return ;;
    --user) _memtide_offer "$(compgen -u)" && return ;;
    esac
    [[ ${#COMPREPLY[@]} != 0 ]] || _filedir
}

# What follows the options of `run` or `size`, or the `--` of any verb, is another command line.
_memtide_hand_over() {
    local i
    for ((i = 2; i <= COMP_CWORD; i++)); do
        if [[ ${COMP_WORDS[i]} == -- && $i -lt $COMP_CWORD ]]; then
            _command_offset $((i + 1))
            return 0
        elif [[ ${COMP_WORDS[i]} == [=:] ]] || _memtide_takes_value "${COMP_WORDS[i]}" "$1"; then
            [[ ${COMP_WORDS[i + 1]-} == = ]] || ((i++))
        elif [[ ${COMP_WORDS[1]} =~ ^(run|size)$ && ${COMP_WORDS[i]} != -* ]]; then
            _command_offset "$i"
            return 0
        fi
    done
    return 1
}

_memtide() {
    # shellcheck disable=SC2034 # _init_completion sets them all.
    local cur prev words cword split help
    _init_completion -s || return
    local program=${words[0]/#\~/$HOME}
    if [[ $cword == 1 || ${words[1]} == help ]]; then
        _memtide_offer "$("$program" --help | sed -n 's/^  \([a-z]*\)   *[^ ].*/\1/p') --help --version"
        return
    fi
    help=$("$program" "${words[1]}" --help 2>/dev/null) || return
    if _memtide_hand_over "$help"; then
        return
    elif _memtide_takes_value "$prev" "$help"; then
        _memtide_value "$prev"
    elif [[ $cur == -* ]]; then
        _memtide_offer "--help $(grep -E '^ +-' <<<"$help" | sed -E 's/^ +//; s/  .*//; s/ [a-z].*//' |
            grep -oE -- '--[a-z][a-z-]*' | grep -vx -- --help)"
    elif [[ ${words[1]} == doctor || ${words[1]} == theory ]]; then
        _memtide_offer "$(sed -n 's/^  \([a-z]*\) .*  [^ ].*/\1/p' <<<"$help" | grep -vx memtide)"
    else
        _filedir
    fi
}

complete -F _memtide memtide
