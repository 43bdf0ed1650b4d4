#!/usr/bin/env bash
# Installs from conda-forge the test programs that Debian lacks: MinIO, a real S3 server, and Node 20, the oldest
# that the installed command supports. Where it cannot, it says so and their tests are skipped, unless
# RASTERDRILL_REQUIRE_PROGRAMS is set, as it is in CI.
set -euo pipefail
folder=${RASTERDRILL_TEST_PROGRAMS:-${XDG_CACHE_HOME:-$HOME/.cache}/rasterdrill-test-programs}

install_program() {
  local program=$1 package=$2 installer
  [[ ! -x $folder/$program/bin/$program ]] || return 0
  if installer=$(command -v micromamba mamba conda | head -n1; :) && [[ -n $installer ]]; then
    echo "Installing $package from conda-forge into $folder" >&2
    "$installer" create -q -y -p "$folder/$program" --override-channels -c conda-forge "$package" >&2 && return 0
  fi
  echo "Could not install $package, which needs micromamba, mamba or conda, and conda-forge." >&2
  [[ -z ${RASTERDRILL_REQUIRE_PROGRAMS:-} ]] || exit 1
  echo "The tests that need it will be skipped." >&2
}

install_program minio minio-server
[[ $(PATH=$(tr : '\n' <<<"$PATH" | grep -v node_modules | paste -sd:) node --version 2>/dev/null) == v20.* ]] ||
  install_program node nodejs=20
