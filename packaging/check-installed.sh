#!/usr/bin/env bash
# Checks an installed or frozen emgstudio from outside the checkout: the demo in a real window and headless, and
# live prediction over LSL. Needs xvfb-run.
set -euo pipefail
emgstudio=$1
LSLAPICFG=$(realpath -e "$(dirname "$0")/../tests/lsl_loopback.cfg")
scratch=$(mktemp -d)
trap 'kill $(jobs -p) 2>/dev/null || true; rm -rf "$scratch"' EXIT
cd "$scratch"
export LSLAPICFG EMGSTUDIO_WORKSPACE="$scratch/headless" EMGSTUDIO_SETTINGS="$scratch/settings" QT_QPA_PLATFORM=xcb

# The window's demo ends with an export, after its worker process has trained a model.
# shellcheck disable=SC2016
EMGSTUDIO_WORKSPACE="$scratch/window" xvfb-run -a bash -c '
    "$0" demo & trap "kill $!; wait" EXIT
    for _ in $(seq 240); do ls window/exports/demo/*.mat 2>/dev/null && exit; sleep 1; done
    echo "The demo in the window made no export." >&2; exit 1' "$emgstudio" &
window_demo=$!

"$emgstudio" demo --headless 2>demo.log || { cat demo.log; exit 1; }
"$emgstudio" play headless/demo/day-01/session-01 --lsl "installed-$$" --loop 2>/dev/null &
"$emgstudio" live headless/demo/models/*.emgmodel --lsl "installed-$$" --seconds 5 >decisions.csv
grep -q ',ok$' decisions.csv
wait "$window_demo"
if grep -A30 ERROR settings/emgstudio.log; then exit 1; fi
echo "$emgstudio works."
