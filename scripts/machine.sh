# Sourced by the other scripts: installs what is missing on Debian or Ubuntu.
set -euo pipefail
ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
PYTHON=/usr/bin/python3  # the one that QGIS is built for
VENV=${RIVERKRIGE_VENV:-$ROOT/.venv}
QGIS_PACKAGES=(qgis python3-qgis qgis-providers python3-numba python3-scipy python3-shapely python3-matplotlib
    python3-gdal libopenblas0-pthread python3-markdown tzdata)
export QT_QPA_PLATFORM=offscreen

need_packages() {
    local package missing=() as_root=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f='${Status}' "$package" 2>/dev/null) == *"ok installed" ]] || missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    command -v apt-get >/dev/null || { echo "Install these, or their like, first: ${missing[*]}" >&2; exit 1; }
    ((EUID == 0)) || as_root=(sudo)
    echo "Installing ${missing[*]}"
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}" >/dev/null
}

# A virtual environment that sees QGIS, with the tools of the tests.
need_test_tools() {
    need_packages "${QGIS_PACKAGES[@]}" python3-venv xvfb xauth xdotool fonts-dejavu-core qttools5-dev-tools \
        postgresql postgresql-postgis chromium poppler-utils
    [[ -x $VENV/bin/pip ]] || "$PYTHON" -m venv --system-site-packages "$VENV"
    "$VENV/bin/pip" install -q --disable-pip-version-check pytest pytest-qgis pytest-xdist hypothesis
}
