# Shared by the scripts in this folder: where things are, and how packages get installed.
set -euo pipefail

checkout=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd -P)
cache=${PLOTSCOUT_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/plotscout}
venv=$cache/venv

fail() {
    echo "$*" >&2
    exit 1
}

as_root() {
    if [ "$(id -u)" = 0 ]; then
        "$@"
    elif command -v sudo >/dev/null; then
        sudo "$@"
    else
        fail "This step needs root, and there is no sudo. Run it as root: $*"
    fi
}

# Install those of the named Debian packages that are missing, after saying which they are.
install_missing() {
    command -v apt-get >/dev/null ||
        fail "The set-up needs Debian 12 or 13. Elsewhere, see docs/development.md."
    local missing=() package
    for package in "$@"; do
        [ "$(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null)" = installed ] ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "Installing from Debian, with what they depend on: ${missing[*]}"
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive \
        apt-get install -y -qq --no-install-recommends "${missing[@]}"
}
