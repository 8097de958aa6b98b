# Completes redact-cli's flags, methods and named parameters.
_redact_cli() {
    local flags="@FLAGS@" methods="@METHODS@" parameters=" @PARAMETERS@ "
    local word method='' named='' offers='' prefix='' suffix=''
    for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
        [[ $word != -named && $word != --named ]] || named=1
        [[ -n $method || " $methods " != *" $word "* ]] || method=$word
    done
    if [[ $3 = = || ${COMP_WORDS[COMP_CWORD]} = = ]]; then
        : # A value, for which bash offers file names.
    elif [[ -z $method && $2 = -* ]]; then
        offers=$flags prefix=${2%%[!-]*}
    elif [[ -z $method || $3 = help ]]; then
        offers=$methods
    elif [[ -n $named ]]; then
        offers=${parameters#*" $method:"} offers=${offers%% *} offers=${offers//,/ } suffix='='
        compopt -o nospace 2>/dev/null
    fi
    COMPREPLY=()
    while read -r word; do
        COMPREPLY+=("$word")
    done < <(compgen -P "$prefix" -S "$suffix" -W "$offers" -- "${2#"$prefix"}")
}
complete -o default -F _redact_cli redact-cli
