#!/bin/sh
# Installs wheels/ as a student would, in a minimal Debian that has Python and nothing to compile with, and times that.
# It needs root and debootstrap, on the Debian release and the Python version that the wheels were built with.
set -eu
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
. /etc/os-release

echo "Making a minimal Debian $VERSION_CODENAME."
sh scripts/quietly.sh debootstrap --variant=minbase --include=python3,python3-venv "$VERSION_CODENAME" "$root"
chmod 755 "$root"
if find "$root/usr" \( -name 'cc' -o -name 'gcc' -a ! -type d -o -name 'gmp*.h' -o -name Python.h -o -name '*libcdd*' \) | grep .; then
    echo "This Debian is not bare." >&2
    exit 1
fi
mkdir "$root/home/student"
cp -r wheels "$root/home/student/"
chown -R 1000:1000 "$root/home/student"

started=$(date +%s)
env -i HOME=/home/student PATH=/usr/bin:/bin LANG=C.UTF-8 "$(command -v chroot)" --userspec=1000:1000 "$root" sh -ec '
    cd
    python3 -m venv class
    class/bin/pip install --quiet --no-index wheels/*.whl
    class/bin/exactvol demo
    # The demo finds its vertices without cddlib.
    echo "0 <= x <= y <= 1" | class/bin/exactvol vertices - >/dev/null
'
echo "From nothing to the end of the demo: $(($(date +%s) - started)) s"
