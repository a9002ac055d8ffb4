#!/bin/sh
# Starts the runner with the loader and the C library in _internal/system, so that this system's may be of any age.
self=$0
[ -L "$self" ] && self=$(readlink -f "$self")
case $self in */*) ;; *) self=./$self ;; esac
internal=$(CDPATH= cd -P -- "${self%/*}/_internal" && pwd -P) || {
    echo "error: submit_runner: its _internal folder is missing. Unpack the whole zip." >&2
    exit 1
}
loader=$internal/system/@LOADER_NAME@
libraries='$ORIGIN:$ORIGIN/system'

# Some zip tools drop the permission to execute. Where it cannot be given back, try this system's own loader.
if [ ! -x "$loader" ] && ! chmod +x "$loader" 2>/dev/null; then
    loader=@SYSTEM_LOADER@
    libraries='$ORIGIN'
fi

# This system's locale files and preloaded libraries were made for another C library. The runner always uses UTF-8.
export LC_ALL=C LD_LIBRARY_PATH="$libraries"
unset LD_PRELOAD

# Tell PyInstaller that the library path is set. It would start itself again to set it, which needs /proc.
export _PYI_ARCHIVE_FILE="$internal/submit_runner" _PYI_PARENT_PROCESS_LEVEL=-1
exec "$loader" "$internal/submit_runner" "$@"
