#!/usr/bin/env bash
# sanitize.sh build: builds the package, the tools and the fuzz targets under ASan and UBSan.
# sanitize.sh test [PYTEST ARGUMENTS]: runs tests against that build.
set -euo pipefail
cd "$(dirname "$0")/.."

environment=build/sanitize-venv
clang=${CLANG:-clang++-19}  # clang 15 and earlier cannot compile libstdc++'s ranges

packages_of() { "$1/bin/python" -c 'import sysconfig; print(sysconfig.get_path("purelib"))'; }

build() {
    .venv/bin/python -m venv --without-pip $environment
    # Borrows .venv's packages, but not its hook that leads to the ordinary build of twogti.
    .venv/bin/python -c 'import sys; print(*(p for p in sys.path if "site-packages" in p), sep="\n")' \
        > "$(packages_of $environment)/borrowed.pth"
    CXX=$clang $environment/bin/python -m pip install --quiet --disable-pip-version-check \
        --no-deps --no-build-isolation --force-reinstall . \
        --config-settings build-dir=build/sanitize \
        --config-settings cmake.define.TWOGTI_SANITIZE=ON --config-settings install.strip=false
}

run_tests() {
    # ASan must find the C++ library at start-up to follow exceptions. Python never frees all it
    # has, so leaks are left to the fuzz targets. trec_eval's binding frees what it got from `new`.
    LD_PRELOAD="$($clang -print-file-name="libclang_rt.asan-$(uname -m).so") libstdc++.so.6" \
    ASAN_OPTIONS=malloc_context_size=5:detect_leaks=0:alloc_dealloc_mismatch=0:allocator_may_return_null=1:abort_on_error=1 \
    UBSAN_OPTIONS=print_stacktrace=1:abort_on_error=1 \
        $environment/bin/python -m pytest --capture=sys "$@"
}

case "${1:-}" in
    build) build ;;
    test) run_tests "${@:2}" ;;
    *) sed -n '2,3s/^# //p' "$0" >&2; exit 2 ;;
esac
