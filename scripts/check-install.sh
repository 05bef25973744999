#!/usr/bin/env bash
# Installs the committed HEAD as a user would, into new environments outside the checkout, and solves a file:
# from a wheel built from the sdist and from a git URL, each without and with [cholmod].
# usage: check-install.sh PYTHON
set -euo pipefail
python=$1
checkout=$(git rev-parse --show-toplevel)
commit=$(git rev-parse HEAD)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
unset PYTHONPATH

cat >model.mps <<'END'
NAME
OBJSENSE MAX
ROWS
 N profit
 L wood
 L labour
 L paint
COLUMNS
 chairs profit 3 wood 1
 chairs labour 1 paint 3
 tables profit 4 wood 2
 tables labour 1 paint 1
RHS
 limits wood 14 labour 9
 limits paint 24
ENDATA
END

cat >check.py <<'END'
import importlib.util
import json
import math
import sys

import centralpath

kernel = sys.argv[1]
assert centralpath.__file__.startswith(sys.prefix), centralpath.__file__
assert (importlib.util.find_spec("sksparse") is not None) == (kernel == "cholmod")
assert math.isclose(json.load(sys.stdin)["objective"], 32, rel_tol=1e-6)
result = centralpath.solve(centralpath.read("model.mps"), factorization=kernel, presolve=False)
assert result.status == "optimal" and kernel in result.statistics.kernel.lower(), result.statistics
assert math.isclose(result.objective, 32, rel_tol=1e-6), result
END

# check ENVIRONMENT URL
check() {
    "$python" -m venv "$1"
    for kernel in ldl cholmod; do
        extra=$([ $kernel = ldl ] || echo '[cholmod]')
        echo "==> pip install 'centralpath$extra @ $2'"
        "$1/bin/pip" install -qq "centralpath$extra @ $2"
        test -f "$("$1/bin/centralpath" protos)/centralpath/v1/service.proto"
        "$1/bin/centralpath" solve model.mps --json | "$1/bin/python" check.py $kernel
    done
}

echo "==> building the sdist, and the wheel from it"
git clone --quiet "$checkout" source
"$python" -m venv builder
builder/bin/pip install -qq build
builder/bin/python -m build --outdir dist source >build.log 2>&1 || { tail -n 60 build.log && exit 1; }
wheel=$(echo "$work"/dist/*.whl)
if "$python" -m zipfile --list "$wheel" | grep -E '\.(c|cpp|pyx) '; then
    echo "the wheel contains the kernels' sources" >&2
    exit 1
fi

check from-wheel "file://$wheel"
check from-git "git+file://localhost$checkout@$commit" # pip 23 refuses a named git URL with no host
echo "All four installs solved the file."
