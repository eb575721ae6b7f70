# What .ci/run and .ci/compatibility share: a scratch folder, installing, and background jobs.

scratch=$(mktemp -d)
uv=$scratch/uv/bin/uv
declare -A running=()
failed=()

clean_up() {
    for group in "${running[@]}"; do
        kill -- "-$group" 2>/dev/null || true
    done
    wait
    rm -rf "$scratch"
}
trap clean_up EXIT

# Run this in the foreground, where sudo can ask for a password.
install_debian_packages() {
    local program packages=() apt=(env DEBIAN_FRONTEND=noninteractive apt-get -qq)
    for program in mosquitto chromium openssl; do
        PATH="$PATH:/usr/sbin" command -v "$program" >/dev/null || packages+=("$program")
    done
    command -v java >/dev/null || packages+=(default-jre-headless)
    ((${#packages[@]})) || return 0
    ((EUID == 0)) || apt=(sudo "${apt[@]}")
    "${apt[@]}" update
    "${apt[@]}" install -y "${packages[@]}" >/dev/null
}

install_uv() {
    python3 -m venv "$scratch/uv"
    "$scratch/uv/bin/pip" install --quiet uv
}

# start NAME COMMAND...: run a job in the background, until the first of its commands fails.
start() {
    local name=$1
    shift
    echo "=== $name: started at $SECONDS s"
    set -m # The job gets a process group, so that clean_up can stop all that it starts.
    (
        "$@"
        echo "(ended at $SECONDS s)"
    ) </dev/null >"$scratch/$name.log" 2>&1 &
    running[$name]=$!
    set +m
}

# finish NAME...: wait for each job, print its log, and remember whether it failed.
finish() {
    local name outcome
    for name in "$@"; do
        outcome=passed
        wait "${running[$name]}" || { outcome="FAILED with status $?" && failed+=("$name"); }
        unset "running[$name]"
        echo "=== $name: $outcome"
        cat "$scratch/$name.log"
    done
}

# Finish the jobs that are left, and fail if any job failed.
conclude() {
    finish "${!running[@]}"
    if ((${#failed[@]})); then
        echo "=== Failed after $SECONDS s: ${failed[*]}" >&2
        exit 1
    fi
    echo "=== All passed in $SECONDS s"
}
