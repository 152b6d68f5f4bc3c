#!/bin/sh
# Makes sure of what pip cannot install: a C++ compiler, and the headers of cddlib, GMP and Python.
set -u
PYTHON=${PYTHON:-python3}
CXX=${CXX:-c++}

compiles() { printf '%s\n' "$1" | $CXX ${CPPFLAGS:-} ${2:-} -x c++ -fsyntax-only - 2>/dev/null; }

missing() {
    command -v "$CXX" >/dev/null || { echo "a C++ compiler, and perhaps the cddlib and GMP headers"; return; }
    compiles '#include <gmpxx.h>' || echo "the GMP headers"
    compiles '#include <cddlib/setoper.h>' || compiles '#include <cdd/setoper.h>' ||
        compiles '#include <setoper.h>' || echo "the cddlib headers"
    compiles '#include <Python.h>' "-I$($PYTHON -c 'import sysconfig; print(sysconfig.get_path("include"))')" ||
        echo "the Python headers"
    $PYTHON -c 'import ensurepip' 2>/dev/null || echo "Python's venv module"
}

$PYTHON -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || {
    echo "exactvol needs Python 3.11 or later. Name one with: make PYTHON=python3.12 ..." >&2
    exit 1
}
lacking=$(missing | paste -s -d, - | sed 's/,\([^ ]\)/, \1/g')
[ -z "$lacking" ] && exit 0
echo "Missing: $lacking."

sudo=""
[ "$(id -u)" -eq 0 ] || sudo="sudo "
if command -v apt-get >/dev/null; then
    packages="g++ libcdd-dev libgmp-dev"
    case $lacking in *Python* | *compiler*) packages="$packages python3-dev python3-venv" ;; esac
    install="${sudo}apt-get update && ${sudo}env DEBIAN_FRONTEND=noninteractive apt-get install -y $packages"
elif command -v dnf >/dev/null; then
    install="${sudo}dnf install -y gcc-c++ cddlib-devel gmp-devel python3-devel"
elif command -v brew >/dev/null; then
    install="brew install cddlib gmp"
else
    echo "Install them with your package manager, then run make again. On Debian that is:" >&2
    echo "    ${sudo}apt-get install g++ libcdd-dev libgmp-dev python3-dev python3-venv" >&2
    exit 1
fi

echo "Installing with: $install"
if ! sh "$(dirname "$0")/quietly.sh" sh -c "$install" || [ -n "$(missing)" ]; then
    echo "That did not succeed. Run this yourself, then run make again:" >&2
    echo "    $install" >&2
    exit 1
fi
