#!/usr/bin/env bash
# The portable build compiles with cmake and nasm out of reach, and serves AVIF.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'kill "${edge:-}" 2>/dev/null || true; rm -rf "$scratch"' EXIT

# The target directory is shared, so a C codec built earlier would hide a dependency on it.
if cargo tree --locked --workspace --no-default-features --edges normal,build --prefix none | grep -E '^(cmake|nasm-rs) '; then
  echo "the portable build depends on cmake or nasm" >&2
  exit 1
fi
for tool in cmake nasm; do ln -s "$(type -P false)" "$scratch/$tool"; done
flags=(--locked --release --workspace --no-default-features)
PATH="$scratch:$PATH" cargo clippy "${flags[@]}" --all-targets -- -D warnings
PATH="$scratch:$PATH" cargo build "${flags[@]}" --bin focalis
# Moved, so that nothing mistakes it for the default build.
mv "${CARGO_TARGET_DIR:-target}/release/focalis" "$scratch/focalis"

exec 3< <(exec "$scratch/focalis" serve --listen 127.0.0.1:0)
edge=$!
read -r -t 60 _ _ _ url <&3
type=$(curl -sS --fail -H 'accept: image/avif' -o "$scratch/answer" -w '%{content_type}' "$url/balloon.jpg?width=200")
[ "$type" = image/avif ] && grep -qa ftypavif "$scratch/answer"
echo "the portable build serves AVIF"
