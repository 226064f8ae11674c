#!/usr/bin/env bash
# `twogti batch`, by this checkout's twogti or else the one on the PATH. TWOGTI names another.
set -euo pipefail

twogti=$(dirname "$0")/../.venv/bin/twogti
[[ -x $twogti ]] || twogti=twogti
exec "${TWOGTI:-$twogti}" batch "$@"
