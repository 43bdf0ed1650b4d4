#!/usr/bin/env bash
# Installs the Debian packages that this machine lacks: those named, or else what the tests and the benchmark need.
set -euo pipefail

packages=(
  gdal-bin python3-gdal netcdf-bin hdf4-tools hdf5-tools libeccodes-tools chromium git curl r-base-core
  udunits-bin openssl
  python3-xarray python3-zarr python3-rasterio python3-netcdf4 python3-cftime python3-shapely
  python3-h5py python3-pyproj python3-pandas python3-scipy python3-cfgrib python3-eccodes python3-owslib
)
(($# == 0)) || packages=("$@")

if ! command -v dpkg-query >/dev/null; then
  echo "Not a Debian system: the tests need the equivalents of ${packages[*]}" >&2
  exit 0
fi

missing=()
for package in "${packages[@]}"; do
  [[ $(dpkg-query -W -f='${Status}' "$package" 2>/dev/null) == 'install ok installed' ]] || missing+=("$package")
done
((${#missing[@]})) || exit 0

echo "Installing missing system packages with apt-get: ${missing[*]}" >&2
as_root=(env DEBIAN_FRONTEND=noninteractive)
((EUID == 0)) || as_root=(sudo "${as_root[@]}")
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
