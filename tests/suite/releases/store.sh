#!/usr/bin/env bash
# Stores what a release writes, for later ones to open: `store.sh PROGRAM COMMIT`, where PROGRAM was
# built from COMMIT. The tests take every folder under `stored/` for a release.
set -euo pipefail
program=$(realpath "$1")
folder="$(dirname "$(realpath "$0")")/stored/$2"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir -p "$(dirname "$folder")"
mkdir "$folder" "$folder/pipelines"
cd "$folder"

cat >scenario.toml <<'END'
description = "A straight drive, with a little of each kind of trouble"
extends = "open-sky"
duration_s = 40
place = [48.2, 16.4, 250]
heading_deg = 60
speed_mps = 15
segments = [{ duration_s = 40 }]
satellites = { gps = 6, glonass = 3 }
oscillator = { class = "ocxo", offset_ppm = -0.5 }

[events.wall]
from_s = 36
azimuth_deg = [45, 135]
elevation_deg = [0, 40]
attenuation_db = 3
reflection = { delay_m = 60, loss_db = 25 }

[events.tone]
from_s = 37
to_s = 38
system = "glonass"
tone = { power_db = 0, offset_hz = 300e3 }
END

cat >pipelines/extends.toml <<'END'
description = "A user's receiver: other settings, another block, a block less and a tap"
extends = "vector"

[blocks.sync]
type = "sync-crt"

[blocks.measurements]
mask_deg = 12

[blocks.kml]
enabled = false

[blocks.ranges]
type = "tap"
inputs.messages = "estimator.residuals"
fields = ["t_s", "sat", "range_m"]
END

cat >experiment.toml <<'END'
description = "Two receivers at two levels"
inputs = ["scenario.toml"]
pipelines = ["scalar", { pipeline = "pipelines/extends.toml", name = "mine", set = { estimator.one_clock = false } }]
score = { from_s = 33 }
lock = { error_m = 20 }
set = { rows.rate_hz = 0.5 }

[sweep]
"scenario.cn0_dbhz" = [45, 48]
END

# Runs with the arguments after NAME, and keeps the saved pipeline with relative paths.
save() {
  "$program" run "${@:2}" -o "$scratch/$1"
  sed "s|$folder/|../|g" "$scratch/$1/pipeline.toml" >"pipelines/$1.toml"
}

coarse=(--set front_end.bits=1 --set front_end.format=ci1)
"$program" simulate scenario.toml -o recording --duration 0.02 "${coarse[@]}"
"$program" simulate scenario.toml -o "$scratch/whole" "${coarse[@]}"
# The drive is straight, so a few rows of the truth are enough.
awk 'NR == 1 || NR % 500 == 2' "$scratch/whole/truth.csv" >truth.csv

"$program" run scenario.toml --level correlators --set rows.rate_hz=0.5 -o run
"$program" compare experiment.toml -o compare
save vector-samples scenario.toml
save vector-correlators scenario.toml --level correlators
save thesis scenario.toml --level correlators -p thesis
save observations run/obs.rnx --nav run/nav.rnx
save snapshot recording/recording.sdrx --nav recording/nav.rnx \
  --time 2023-03-12T19:30:39Z --near 48.1,16.3,0

# A report is megabytes of script that only a browser opens.
for report in run/report.html compare/report.html; do
  echo '<!doctype html>' >"$report"
done
sed -i "s|$folder/||g" run/summary.json

# Each command with each of its flags.
flags() {
  local help command
  help=$("$program" "$@" -h)
  { grep -oP '^ {2,6}(-\w, )?--[\w-]+' <<<"$help" | grep -oP -- '-[\w-]+' | grep -vxE -- '-h|--help' || true; } |
    sed "s/^/$* /; s/^ //"
  for command in $(sed -n '/^Commands:/,/^$/p' <<<"$help" | grep -oP '^  \K[a-z]\S*' | grep -vx help); do
    echo "$@" "$command"
    flags "$@" "$command"
  done
}
flags >commands.txt
