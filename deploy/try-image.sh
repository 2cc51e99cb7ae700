#!/usr/bin/env bash
# Builds the image without a Docker engine or a registry, starts it, and books a ticket in it.
#
# It needs root on Debian, with the packages buildah, debootstrap and curl, and about 8 GB in
# TMPDIR. The base is Debian with Debian's own Python. Everything is removed at the end.
set -euo pipefail
cd "$(dirname "$0")/.."

port=${PORT:-8765}
key=key-for-trying-the-image
scratch=$(mktemp -d)
chmod 755 "$scratch"
server=

buildah() {
    command buildah --root "$scratch/storage" --runroot "$scratch/run" --storage-driver vfs "$@"
}

clean_up() {
    if [ -n "$server" ]; then
        kill "$server" 2>/dev/null || true
        wait "$server" || true
    fi
    rm -rf --one-file-system "$scratch"
}
trap clean_up EXIT

call() {
    curl --silent --show-error --fail-with-body "http://127.0.0.1:$port$1" \
        --header "Authorization: Bearer $key" "${@:2}"
}

field() {
    python3 -c 'import json, sys; print(json.load(sys.stdin)[sys.argv[1]])' "$1"
}

echo "Making the base"
debootstrap --variant=minbase --include=ca-certificates,python3-venv bookworm "$scratch/base" \
    >"$scratch/base.log" || { tail "$scratch/base.log"; exit 1; }
base=$(buildah from scratch)
buildah add --quiet "$base" "$scratch/base" /
buildah commit --quiet --rm "$base" dispatch-base >/dev/null

echo "Building the image"
# The build trusts what this host trusts, so that it also works behind a proxy.
buildah build --quiet --isolation chroot --format docker --pull-never \
    --volume /etc/ssl/certs:/etc/ssl/certs:ro --build-arg BASE=localhost/dispatch-base \
    --tag studio-dispatch . >/dev/null
buildah images --format 'Built {{.Name}}, {{.Size}}' studio-dispatch

echo "Starting it"
container=$(buildah from --pull-never studio-dispatch)
install --directory --owner 10001 --group 10001 --mode 700 "$scratch/data"
command buildah --root "$scratch/storage" --runroot "$scratch/run" --storage-driver vfs \
    run --isolation chroot --volume "$scratch/data:/data" --env "DISPATCH_ADMIN_KEY=$key" \
    "$container" -- studio-dispatch serve --port "$port" >"$scratch/serve.log" 2>&1 &
server=$!
call /readyz --retry 90 --retry-delay 2 --retry-all-errors >/dev/null 2>&1 \
    || { tail "$scratch/serve.log"; exit 1; }

call /v1/programmers --json '{"name": "Ada Example", "skills": {"php": {}}}' >/dev/null
call /v1/clients --json '{"name": "Example Bakery"}' >/dev/null
ticket=$(call /v1/tickets \
    --json '{"client_id": 1, "title": "Checkout fails", "skill": "php", "estimate_minutes": 90}')
status=$(field status <<<"$ticket")
echo "The ticket is $status, to end at $(field planned_finish <<<"$ticket")"
[ "$status" = scheduled ]

call /v1/plans --json '{"time_limit_seconds": 2}' >/dev/null
for _ in $(seq 200); do
    status=$(call /v1/plans/1 | field status)
    [ "$status" = queued ] || [ "$status" = running ] || break
    sleep 3
done
echo "The plan is $status"
[ "$status" = published ] || [ "$status" = kept ]
