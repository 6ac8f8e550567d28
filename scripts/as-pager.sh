#!/bin/bash
# usage: as-pager.sh MEMTIDE COMMAND...
# Runs a command that pages. A user who may not use userfaultfd gets, through sudo and for this command
# alone, the capability that allows it. The command stays that user's, so it leaves no file that root owns.
set -euo pipefail

memtide=$1
shift
if [ "$(id -u)" = 0 ] || "$memtide" doctor userfaultfd >/dev/null; then
    exec "$@"
fi
if ! command -v sudo >/dev/null; then
    "$memtide" doctor userfaultfd >&2 || true
    exec "$@"
fi

grant=(setpriv "--reuid=$(id -u)" "--regid=$(id -g)" "--groups=$(id -G | tr ' ' ,)"
       --inh-caps=+sys_ptrace --ambient-caps=+sys_ptrace)
kept=()
for name in PATH HOME USER LOGNAME TMPDIR CI "${!MEMTIDE_@}"; do
    [ -z "${!name+set}" ] || kept+=("$name=${!name}")
done

cat >&2 <<END
memtide: this user may not use userfaultfd ('$memtide doctor' shows how to grant it for good).
memtide: running as root: ${grant[*]}
memtide: which runs as you, with CAP_SYS_PTRACE: $*
END
exec sudo "${grant[@]}" env "${kept[@]}" "$@"
