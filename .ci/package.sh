#!/bin/bash
# Installs Focalis outside the checkout, as users do, and checks that each binary serves.
#   .ci/package.sh [git] [crates]     both by default; `git` installs the last commit
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
built=$(cd "$root" && realpath -m "${CARGO_TARGET_DIR:-target}")/release
scratch=$(mktemp -d)
edge=
trap '[ -z "$edge" ] || kill "$edge"; rm -rf "$scratch"' EXIT
cd "$scratch"

# Cargo can mistake another copy of this workspace for the checkout, so the two never share a target
# directory. This one starts with the checkout's compiled dependencies and none of our own crates.
export CARGO_TARGET_DIR=$scratch/target
borrow_dependencies() {
  [ -d "$built/deps" ] || return 0
  mkdir -p target/release/deps
  cp -a "$built/.fingerprint" "$built/build" target/release/
  find "$built/deps" -maxdepth 1 \( -name 'lib*' -o -name '*.d' \) ! -name '*focalis*' \
    -exec cp -a -t target/release/deps {} +
}

install_from_git() {
  cargo install --locked --root "$scratch/git" --git "file://$root" focalis
}

install_from_crates() {
  (cd "$root" && cargo package --workspace --exclude focalis-fuzz --exclude focalis-score --locked --no-verify --allow-dirty)
  for crate in target/package/*.crate; do tar -xzf "$crate"; done
  local binary=(focalis-[0-9]*/) library
  # The libraries are in no registry yet, so their packaged copies stand in.
  {
    printf '\n[patch.crates-io]\n'
    for library in focalis-[a-z]*/; do
      echo "${library%%-[0-9]*} = { path = \"../$library\" }"
    done
  } >>"${binary[0]}Cargo.toml"
  (cd "${binary[0]}" && cargo update --workspace)
  # A packaged crate has no workspace profile, and another profile would compile the codecs again.
  CARGO_PROFILE_RELEASE_STRIP=debuginfo cargo install --locked --root "$scratch/crates" --path "${binary[0]}"
}

expect() {
  [[ $2 == *"$3"* ]] || { echo "$1: expected \"$3\" in \"${2:0:200}\"" >&2; exit 1; }
}

check_serving() {
  : >banner
  "$1" serve --listen 127.0.0.1:0 >banner &
  edge=$!
  local url="" tries=600
  until [ -n "$url" ] || ((tries-- == 0)); do
    sleep 0.1
    url=$(sed -n 's/^focalis listening on //p' banner)
  done
  expect "the banner" "$url" http://127.0.0.1:
  get() { curl --fail --silent --show-error --noproxy '*' --max-time 60 "$url$1" "${@:2}"; }

  local crop='/balloon.jpg?width=120&height=200&fit=cover'
  expect "the crop's type" "$(get "$crop" -H 'accept: image/avif' -o crop.avif -w '%{content_type}')" image/avif
  "$1" render crop.avif format=json -o facts.json
  expect "the crop's size" "$(tr -d ' \n' <facts.json)" '"width":120,"height":200'
  expect "the studio" "$(get /_focalis/studio)" main.js
  expect "the studio's script" "$(get /_focalis/studio/main.js)" import
  kill -INT "$edge"
  wait "$edge"
  edge=
}

[ $# -gt 0 ] || set -- git crates
borrow_dependencies
for way; do
  rm -rf target/release/.fingerprint/focalis*
  "install_from_$way"
  check_serving "$scratch/$way/bin/focalis"
  echo "The binary installed from $way serves a crop and the studio."
done
