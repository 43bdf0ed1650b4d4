#!/usr/bin/env bash
# Installs the package outside the checkout and uses it, on this machine's Node and on the project's Node 24.
# With --git it installs the last commit from a git+file:// URL, and not from the tarball. It needs the registry.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
server=
trap '[[ -z $server ]] || kill "$server"; rm -rf "$work"' EXIT

# Under `npm run`, the project's own Node would hide the machine's.
host_path=$(tr : '\n' <<<"$PATH" | grep -v node_modules | paste -sd:)
if [[ ${1:-} == --git ]]; then
  source=git+file://$project
else
  (cd "$project" && npm pack --silent --pack-destination "$work" >/dev/null)
  source=$(echo "$work"/*.tgz)
fi

cat >"$work/rain.cdl" <<'CDL'
netcdf rain {
dimensions: time = 2; lat = 2; lon = 2;
variables:
  double time(time); time:units = "days since 2000-01-01";
  double lat(lat); lat:units = "degrees_north";
  double lon(lon); lon:units = "degrees_east";
  float rain(time, lat, lon);
data: time = 0, 1; lat = 0.5, 1.5; lon = 0.5, 1.5; rain = 1, 2, 3, 4, 5, 6, 7, 8;
}
CDL
ncgen -o "$work/rain.nc" "$work/rain.cdl"

for path in "$host_path" "$project/node_modules/node/bin:$host_path"; do
  export PATH=$path
  echo "Trying $(basename "$source") on Node $(node --version)"
  cd "$(mktemp -d "$work/user-XXXX")"
  echo '{"private": true, "type": "module"}' >package.json
  npm install --no-audit --no-fund --loglevel=error "$source"
  [[ ! -e node_modules/aws-cdk-lib ]] || { echo 'The CDK was installed too.' >&2; exit 1; }

  node_modules/.bin/rasterdrill ingest "$work/rain.nc" --dataset rain --data store
  node --input-type=module -e "
    import { deepStrictEqual } from 'node:assert';
    import { series } from 'rasterdrill';
    const answer = await series('rain', { point: '1.5,0.5' }, { data: 'store' });
    deepStrictEqual([...answer.series[0].values], [2, 6]);"

  node_modules/.bin/rasterdrill serve --data store --port 0 >serve.log &
  server=$!
  until url=$(grep -s -m1 -o 'http://[0-9.:]*' serve.log); do kill -0 "$server"; sleep 0.2; done
  curl -fsS "$url/datasets/rain/series?point=1.5,0.5" | grep -F '[2,6]' >/dev/null
  node node_modules/rasterdrill/dist/app/smoke.mjs "$url" --write
  kill "$server"
  wait "$server"
  server=
done
