#!/usr/bin/env bash
# system_packages.sh [PACKAGE]...: installs Debian's packages; by default, all that some test needs.
# Without root or apt it only names them, and those tests skip.
set -euo pipefail

packages=(
    ccache git
    curl                                     # the manual's calls of the server
    chromium fonts-liberation                # the report and the search page, in a browser
    clang-19 libclang-rt-19-dev llvm-19      # the sanitizers and the fuzzers
    g++-aarch64-linux-gnu qemu-user          # the tools on ARM
    strace                                   # that encoding opens no connection
    libsimde-dev                             # the AVX-512 kernels, on any CPU
)
(($# == 0)) || packages=("$@")

dpkg --status "${packages[@]}" > /dev/null 2>&1 && exit
if ((EUID != 0)) || ! command -v apt-get > /dev/null; then
    echo "Some tests will skip. On Debian, they need: sudo apt-get install ${packages[*]}"
    exit
fi
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${packages[@]}" > /dev/null
