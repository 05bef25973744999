# Sourced by ./run, from the root of the checkout. Every step is skipped when its inputs have not changed.

OLDEST_PYTHON=3.11
VENV=$PWD/.venv

say() { printf '==> %s\n' "$*" >&2; }

fail() {
    printf 'run: %s\n' "$*" >&2
    exit 1
}

have() { command -v "$1" >/dev/null; }

apt_install() {
    local as_root=()
    have apt-get || fail "apt is not available: install your system's equivalents of $*, then run this again"
    if [ "$(id -u)" -ne 0 ]; then
        have sudo || fail "sudo is not available: as root, run 'apt-get install $*', then run this again"
        as_root=(sudo)
    fi
    say "installing system packages: $*"
    # One unreachable source fails the update, but the other sources may still have the packages.
    "${as_root[@]}" apt-get update -qq >&2 || true
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "$@" >&2
}

find_python() {
    local candidate
    for candidate in ${PYTHON:-python3 python3.14 python3.13 python3.12 python3.11}; do
        if "$candidate" -c "import sys; sys.exit(sys.version_info < (${OLDEST_PYTHON/./, }))" 2>/dev/null; then
            command -v "$candidate"
            return
        fi
    done
    fail "Python $OLDEST_PYTHON or newer is needed: install it, or name it in PYTHON"
}

has_header() { printf '#include <%s>\n' "$1" | c++ ${CPPFLAGS:-} -x c++ -E - >/dev/null 2>&1; }

lacks_debian_package() {
    have dpkg-query && ! dpkg-query -W -f '${Status}' "$1" 2>/dev/null | grep -q 'ok installed'
}

install_system_packages() {
    local missing=() python version
    have python3 || [ -n "${PYTHON:-}" ] || apt_install python3
    python=$(find_python)
    version=$("$python" -c 'import sysconfig; print(sysconfig.get_python_version())')
    "$python" -c 'import ensurepip' 2>/dev/null || missing+=("python$version-venv")
    [ -f "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')/Python.h" ] ||
        missing+=("python$version-dev")
    has_header vector || missing+=(build-essential)
    has_header suitesparse/cholmod.h || has_header cholmod.h || missing+=(libsuitesparse-dev)
    # Debian's CHOLMOD otherwise runs on the reference BLAS, which is many times slower.
    if lacks_debian_package libopenblas-dev; then missing+=(libopenblas-dev); fi
    [ ${#missing[@]} -eq 0 ] || apt_install "${missing[@]}"
}

enter_venv() {
    # A virtual environment records its own path, so it is recreated if it was moved or is incomplete.
    if [ "$(cat "$VENV/made-at" 2>/dev/null)" != "$VENV" ] || [ ! -x "$VENV/bin/python" ]; then
        say "creating .venv"
        "$(find_python)" -m venv --clear "$VENV"
        echo "$VENV" >"$VENV/made-at"
    fi
    export PATH=$VENV/bin:$PATH VIRTUAL_ENV=$VENV
    unset PYTHONPATH PYTHONHOME
}

# when_changed NAME FINGERPRINT COMMAND...: runs the command unless it last succeeded with this fingerprint.
when_changed() {
    local stamp=$VENV/$1.stamp fingerprint=$2
    [ "$(cat "$stamp" 2>/dev/null)" != "$fingerprint" ] || return 0
    rm -f "$stamp"
    "${@:3}"
    echo "$fingerprint" >"$stamp"
}

pip_install() { python -m pip install -qq --disable-pip-version-check --no-deps "$@" >&2; }

install_locked() {
    say "installing $1"
    # scikit-sparse is built from source. It goes last, so that the build uses the locked Cython and NumPy.
    grep -v '^scikit-sparse' "$1" >"$VENV/wheels.txt"
    pip_install --no-compile --requirement "$VENV/wheels.txt"
    pip_install --no-build-isolation --constraint "$1" scikit-sparse
}

# An editable install would recompile everything each time, so this one skips the kernels.
link_packages() { CENTRALPATH_SKIP_KERNELS=1 pip_install --no-build-isolation --editable .; }

compile_kernels() {
    say "compiling the kernels (a few minutes the first time)"
    python setup.py build_ext --inplace >"$VENV/compile.log" 2>&1 || {
        tail -n 60 "$VENV/compile.log" >&2
        fail "compiling failed; the whole log is in .venv/compile.log"
    }
}

# A checksum of the kernels' sources and of the list of compiled modules.
kernel_fingerprint() {
    {
        find solvers setup.py \( -name '*.pyx' -o -name '*.pxd' -o -name '*.h' -o -name setup.py \) \
            -exec cksum {} +
        find solvers -name '*.so'
    } | sort | cksum
}

# install_project runtime|dev
install_project() {
    install_system_packages
    enter_venv
    when_changed "$1" "$(cksum <"requirements/$1.txt")" install_locked "requirements/$1.txt"
    when_changed packages "$(cksum <pyproject.toml)" link_packages
    when_changed kernels "$(kernel_fingerprint)" compile_kernels
    kernel_fingerprint >"$VENV/kernels.stamp" # compiling adds modules
}

install_node_example() {
    local example=examples/node
    have node && have npm || apt_install nodejs npm
    [ -d $example/node_modules ] || rm -f "$VENV/node.stamp"
    when_changed node "$(cksum <$example/package-lock.json)" \
        npm ci --prefix $example --ignore-scripts --no-audit --no-fund --loglevel error
}

# The tests run a real proxy. Installing its package would also start it on port 80, so it is only unpacked.
install_nginx() {
    if have nginx || ! have apt-get; then return; fi
    say "unpacking nginx into .venv"
    (
        mkdir -p "$VENV/nginx" && cd "$VENV/nginx" || exit
        apt-get download -qq nginx || { apt-get update -qq; apt-get download -qq nginx; } || exit
        dpkg-deb --extract nginx_*.deb . && usr/sbin/nginx -v && ln -s "$PWD/usr/sbin/nginx" "$VENV/bin/"
    ) >&2 || say "nginx is not available, so the tests behind a proxy will be skipped"
}
