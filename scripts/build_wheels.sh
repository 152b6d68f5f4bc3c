#!/bin/sh
# Fills wheels/ with exactvol, its extras as in "lab,dask", and all that they need. Nothing in it needs a compiler.
set -eu
PYTHON=${PYTHON:-python3}
quietly="sh scripts/quietly.sh"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

echo "Building the wheels, which takes a few minutes."
$quietly "$PYTHON" -m venv "$work/tools"
PATH="$work/tools/bin:$PATH"
# Files left by an earlier build would end up in the wheel.
rm -rf build/lib.* build/bdist.*
$quietly pip wheel --wheel-dir "$work/plain" ".${1:+[$1]}"

# Wheels that were compiled here still point to this machine's GMP and cddlib, so those are copied into them.
if [ "$(uname)" = Darwin ]; then
    $quietly pip install delocate
    bundle="delocate-wheel"
else
    $quietly pip install "auditwheel>=6.3" patchelf
    bundle="auditwheel repair"
fi
for wheel in "$work"/plain/exactvol-*.whl "$work"/plain/pycddlib-*.whl "$work"/plain/*-linux_*.whl; do
    [ -f "$wheel" ] || continue
    $quietly $bundle --wheel-dir "$work/bundled" "$wheel"
    rm "$wheel"
done

# Some packages refuse early releases such as 3.11.2, which students may have, so choose versions that suit every release.
version=$(python -c 'import sys; print(*sys.version_info[:2], sep=".")')
$quietly pip download --python-version "$version" --only-binary :all: --dest "$work/chosen" \
    --find-links "$work/plain" --find-links "$work/bundled" "$(echo "$work"/bundled/exactvol-*.whl)${1:+[$1]}"

mkdir -p wheels
rm -f wheels/*.whl
mv "$work"/chosen/*.whl wheels/
echo "Done. With Python $version on the same kind of machine, and in a virtual environment, run:"
echo "    pip install --no-index wheels/*.whl"
