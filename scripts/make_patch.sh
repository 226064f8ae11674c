#!/bin/sh
# Writes a patch of new files for a PISA tree. The operators, and all that they include, go to
# include/pisa/guided/. The rest of our C++ but the Python binding goes to guided/, out of reach of
# PISA's own build, which compiles whatever it finds under src/.
# Usage: scripts/make_patch.sh PATCH, then `git apply PATCH` in that tree.
set -eu
export LC_ALL=C
mkdir -p "$(dirname "${1:?usage: make_patch.sh PATCH}")"
exec >"$1"
cd "$(dirname "$0")/../pisa-patches"

ours=include/pisa/guided
headers=$(printf '%s\n' $ours/*.hpp $ours/operators/*.hpp $ours/cursors/*.hpp \
    $ours/blocks/*.hpp)
known=
while [ "$headers" != "$known" ]; do
    known=$headers
    # shellcheck disable=SC2086  # the names have no spaces
    headers=$({ echo "$known"; sed -n 's|^#include "\(pisa/.*\)"|include/\1|p' $known; } | sort -u)
done
rest=$(find CMakeLists.txt ./*.cmake include src tools -type f ! -name '.*' ! -name '*~' |
    sed 's|^\./||' | sort | grep -vxF "$headers")

# add FOLDER FILE...: each file, as a new one under that folder.
add() {
    folder=$1
    shift
    awk -v folder="$folder" '
        function finish() {
            if (count == 0) return
            print "diff --git a/" path " b/" path "\nnew file mode 100644"
            print "--- /dev/null\n+++ b/" path "\n@@ -0,0 +1," count " @@"
            for (i = 1; i <= count; i++) print "+" lines[i]
        }
        FNR == 1 { finish(); path = folder FILENAME }
        { lines[count = FNR] = $0 }
        END { finish() }' "$@"
}

# shellcheck disable=SC2086  # the names have no spaces
{ add "" $headers; add guided/ $rest; }
