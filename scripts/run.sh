#!/bin/sh
# Runs scripts/NAME.ts, first installing the npm packages if the lockfile has changed.
set -e
root=$(cd "$(dirname "$0")/.." && pwd)
stamp="$root/node_modules/.installed-lock.json"

if ! cmp -s "$root/package-lock.json" "$stamp"; then
  # When npm prepares or packs the package, its own options come down in the environment.
  (cd "$root" && npm ci --no-global --no-dry-run \
    --include=dev --ignore-scripts --no-audit --no-fund --loglevel=error >&2)
  cp "$root/package-lock.json" "$stamp"
fi

name=$1
shift
exec node --import "$root/node_modules/tsx/dist/loader.mjs" "$root/scripts/$name.ts" "$@"
