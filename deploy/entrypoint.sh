#!/bin/sh
# Numba reads its cache only where it may write, and the image itself may be read-only.
set -eu
mkdir -p "$NUMBA_CACHE_DIR"
cp -R "$(dirname "$0")/../kernels/." "$NUMBA_CACHE_DIR"
exec rtue "$@"
