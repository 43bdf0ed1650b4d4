#!/usr/bin/env bash
# Builds both targets of the container image, and ingests a file in each as a user other than root. It needs root on
# Debian, but neither Docker nor an image registry: buildah does the build, on a base made here with debootstrap.
set -euo pipefail
project=$(cd "$(dirname "$0")/.." && pwd)
node=$project/node_modules/node/bin/node
((EUID == 0)) || { echo 'Run this as root: debootstrap and chroot need it.' >&2; exit 1; }
bash "$project/scripts/system-packages.sh" buildah debootstrap

work=$(mktemp -d)
runtime_api=
trap '[[ -z $runtime_api ]] || kill "$runtime_api" 2>/dev/null; rm -rf --one-file-system "$work"' EXIT
chmod a+rx "$work"
export BUILDAH_ISOLATION=chroot
buildah() { command buildah --storage-driver vfs --root "$work/images" --runroot "$work/run" "$@"; }

echo 'Making a base in place of the official Node image'
base=$work/base
# shellcheck disable=SC2016 # apt fills these in.
mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
debootstrap --variant=minbase bookworm "$base" ${mirror:+"$mirror"} >/dev/null
apt-config dump | { grep -E '^Acquire::(Check-|https?::Proxy)' || true; } >"$base/etc/apt/apt.conf.d/99host"
install "$node" "$base/usr/local/bin/node"
chroot "$base" useradd --uid 1000 --create-home node
rm -f "$base"/var/cache/apt/archives/*.deb
container=$(buildah from scratch)
buildah add --quiet "$container" "$base" / >/dev/null
buildah config --env PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin "$container"
buildah commit --quiet --rm "$container" "$(awk '/^FROM/ { print $2; exit }' "$project/functions/Dockerfile")" >/dev/null

"$node" "$project/scripts/build.ts" "$work/dist"
for target in serve lambda; do
  echo "Building the target $target"
  buildah build --format docker --pull-never --target "$target" --tag "$target" "$work/dist/app" >"$work/log" 2>&1 ||
    { cat "$work/log" >&2; exit 1; }
done

# Only GDAL reads this format. The cell at 1.5, 0.5 holds 4.
make_file='printf "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 1\n1 2\n3 4\n" >/tmp/rain.asc &&
  mkdir -p /tmp/data/uploads/rain &&
  gdal_translate -q -of HFA -a_srs EPSG:4326 /tmp/rain.asc /tmp/data/uploads/rain/rain.img'
cli=(node /opt/rasterdrill/cli.mjs)

inside() { buildah run ${user:+--user "$user"} "$container" -- "$@"; }
check_answer() {
  [[ $(inside id -u) != 0 ]] || { echo 'The container runs as root.' >&2; exit 1; }
  inside "${cli[@]}" series rain --point 1.5,0.5 --format json --data /tmp/data | grep -F '"values":[4]' >/dev/null
  echo "ok: $1 ingests as user $(inside id -u)"
}
entry_point() { buildah inspect --format '{{range .OCIv1.Config.Entrypoint}}{{.}} {{end}}' "$container"; }

container=$(buildah from --pull-never serve) user=
inside sh -c "$make_file"
# shellcheck disable=SC2046 # The entry point is several words.
inside $(entry_point) ingest /tmp/data/uploads/rain/rain.img --dataset rain --data /tmp/data
check_answer serve

# Lambda runs an image as a user of its own, and talks to it through the runtime API. This one has a single event.
container=$(buildah from --pull-never lambda) user=993:990
inside sh -c "$make_file"
"$node" --input-type=module - "$work" <<'JS' &
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
const body = JSON.stringify({ Records: [{ s3: { object: { key: 'uploads/rain/rain.img' } } }] });
const server = createServer(async (request, response) => {
  if (request.method === 'POST') {
    writeFileSync(`${process.argv[2]}/outcome`, await text(request));
    process.exit();
  }
  response.writeHead(200, { 'Lambda-Runtime-Aws-Request-Id': '1', 'Lambda-Runtime-Deadline-Ms': Date.now() + 900_000 });
  response.end(JSON.stringify({ Records: [{ messageId: '1', body }] }));
}).listen(0, '127.0.0.1', () => writeFileSync(`${process.argv[2]}/port`, String(server.address().port)));
JS
runtime_api=$!
until [[ -s $work/port ]]; do kill -0 "$runtime_api"; sleep 0.2; done
# The function ends with an error once the runtime API has gone.
# shellcheck disable=SC2046
inside env "AWS_LAMBDA_RUNTIME_API=127.0.0.1:$(<"$work/port")" AWS_LAMBDA_FUNCTION_NAME=ingest \
  RASTERDRILL_STATE_MACHINE=none RASTERDRILL_DATA=/tmp/data $(entry_point) ingest >"$work/log" 2>&1 || true
grep -qsxF '{"batchItemFailures":[]}' "$work/outcome" || { cat "$work/log" "$work/outcome" >&2; exit 1; }
runtime_api=
check_answer lambda
