# shellcheck shell=bash
# Readies a shell for cargo: installs what the build lacks, and points it at the system's
# RocksDB. The other scripts source it, and so can you:  . scripts/env.sh

# Installs Debian packages, or names them and fails.
install_packages() {
    [ $# -gt 0 ] || return 0
    local run=(env DEBIAN_FRONTEND=noninteractive)
    [ "$(id -u)" = 0 ] || run=(sudo "${run[@]}")
    if command -v apt-get >/dev/null && command -v "${run[0]}" >/dev/null; then
        echo "Installing $*" >&2
        # One unreachable source fails the update, though the others may have all that is needed.
        "${run[@]}" apt-get update -qq >&2 || true
        "${run[@]}" apt-get install -qq --no-install-recommends "$@" >&2 && return
    fi
    echo "Cannot install packages here. Install these (Debian's names), then run this again: $*" >&2
    return 1
}

# bindgen, which reads RocksDB's header, needs libclang and its own headers.
has_libclang() {
    [ -n "${LIBCLANG_PATH:-}" ] || [ "$(uname)" = Darwin ] ||
        [ -n "$(find /usr/lib /usr/lib64 /usr/local/lib -maxdepth 3 -name libclang.so 2>/dev/null)" ]
}

# Prints the folder of the system's RocksDB, if it is 7.8 or later. Older ones lack functions.
system_rocksdb() {
    local library
    library=$(c++ -print-file-name=librocksdb.so 2>/dev/null) && [ -e "$library" ] &&
        c++ -E -x c++ - >/dev/null 2>&1 <<'PROGRAM' && dirname "$(realpath "$library")"
#include <rocksdb/version.h>
#if ROCKSDB_MAJOR * 100 + ROCKSDB_MINOR < 708
#error
#endif
PROGRAM
}

prepare_build() {
    command -v cargo >/dev/null || PATH=$PATH:$HOME/.cargo/bin
    command -v cargo >/dev/null || { echo "Rust is missing; see https://rustup.rs" >&2; return 1; }

    local missing=() folder
    command -v c++ >/dev/null || missing+=(g++)
    has_libclang || missing+=(libclang-dev)
    if [ -n "${ROCKSDB_LIB_DIR:-}${ROCKSDB_COMPILE:-}" ] || system_rocksdb >/dev/null; then
        install_packages ${missing[@]+"${missing[@]}"} || return
    else
        # RocksDB alone can be done without.
        install_packages ${missing[@]+"${missing[@]}"} librocksdb-dev || [ ${#missing[@]} = 0 ] || return
    fi

    [ -z "${ROCKSDB_LIB_DIR:-}${ROCKSDB_COMPILE:-}" ] || return 0
    if folder=$(system_rocksdb); then
        export ROCKSDB_LIB_DIR=$folder
    else
        echo "Going on without the system's RocksDB: the bundled one is slow to compile." >&2
    fi
}

prepare_build
