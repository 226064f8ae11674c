#!/bin/sh
# Applies our patch to a PISA tree, and builds the four tools in its guided/build/bin.
# A second run changes nothing. If the patch would overwrite a file, nothing is written at all.
# Usage: scripts/install_in_pisa.sh PISA_DIR [CMAKE_OPTION]...
set -eu
tree=${1:?usage: install_in_pisa.sh PISA_DIR [CMAKE_OPTION]...}
shift
# make hands on a tilde as it is.
case $tree in "~"/*) tree=$HOME/${tree#"~"/} ;; esac
python3 "$(dirname "$0")/pisa_tree.py" apply "$tree"

build=$(CDPATH='' cd -- "$tree" && pwd)/guided/build
if [ $# -gt 0 ] || [ ! -e "$build/build.ninja" ]; then
    cmake -S "${build%/build}" -B "$build" -G Ninja "$@"
fi
cmake --build "$build"
echo "The tools are in $build/bin."
