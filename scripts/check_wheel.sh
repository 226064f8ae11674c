#!/usr/bin/env bash
# check_wheel.sh PYTHON FOLDER PIP_ARGUMENTS...: installs twogti as a user would, into a new
# environment in FOLDER, and tries it there.
set -euo pipefail
cd "$(dirname "$0")/.."

"$1" -m venv --clear "$2"
"$2/bin/pip" install --quiet --disable-pip-version-check --no-compile "${@:3}"
PATH=/usr/bin:/bin "$2/bin/python" -m scripts.check_install
