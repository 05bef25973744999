"""Small .nl files, and a converter to the binary format."""

import re
import struct

# maximise  d * x2 + 3 x0 + 7,  where  d = 2 x1 + sin(x0),  subject to
#   1 <= d^2 + x2 <= 9,   exp(x0) + x1 - 2 + 70000 <= 70005,   x0 - x2 = 0.5,   x1 >= -4,   x2 free
SAMPLE = """\
g3 1 1 0\t# problem sample
 3 5 1 1 1\t# vars, constraints, objectives, ranges, eqns
 2 1\t# nonlinear constraints, objectives
 0 0\t# network constraints: nonlinear, linear
 2 3 2\t# nonlinear vars in constraints, objectives, both
 0 0 0 1\t# linear network variables; functions; arith, flags
 0 0 0 0 0\t# discrete variables: binary, integer, nonlinear (b,c,o)
 9 3\t# nonzeros in Jacobian, gradients
 0 0\t# max name lengths: constraints, variables
 1 0 0 0 0\t# common exprs: b,c,o,c1,o1
S4 1 scaling_factor
0 2.5
S1 1 sstatus
2 3
V3 1 0
1 2
o41\t#sin
v0
C0\t#ring
o5
v3
n2
C1
o54
3
o44
v0
s-2
l70000
C2
n0
C3
n0
C4
n0
O0 1
o0
o2
v3
v2
n7
d1
0 0.25
x2
0 0.5
2 -1.5
r
0 1 9
1 70005
4 0.5
2 -4
3
b
0 -1 1
2 0
3
k2
3
6
J0 3
0 0
1 0
2 1
J1 2
0 0
1 1
J2 2
0 1
2 -1
J3 1
1 1
J4 1
2 1
G0 3
0 3
1 0
2 0
"""


def with_objective(*records):
    """A file with two free variables, no rows, and this objective."""
    header = [
        "g3 1 1 0",
        "2 0 1 0 0",
        "0 1",
        "0 0",
        "0 2 0",
        "0 0 0 1",
        "0 0 0 0 0",
        "0 0",
        "0 0",
        "0 0 0 0 0",
    ]
    return "\n".join([*header, "O0 0", *records, "b", "3", "3", ""])


def binary(text, order="<"):
    lines = text.splitlines()
    lines[0] = "b" + lines[0][1:]
    lines[5] = f" 0 0 {1 if order == '<' else 2} 1"
    parts, segment, whole_values = ["\n".join([*lines[:10], ""]).encode()], "", False
    for line in lines[10:]:
        key, rest = re.match(r"([A-Za-z]?)([^#]*)", line).groups()
        words = rest.split()
        segment = key or segment
        if key == "S":
            whole_values = not int(words[0]) & 4
        if key in ("S", "F"):
            name = words.pop()
            numbers = struct.pack(f"{order}{len(words) + 1}i", *map(int, words), len(name))
            parts += [key.encode(), numbers, name.encode()]
            continue
        if not key and segment in ("r", "b"):
            key, layout = words.pop(0), "dd"
        elif not key:
            layout = "ii" if segment == "S" and whole_values else "id"
        else:
            layout = {"n": "d", "s": "h"}.get(key, "iii")
        values = [(float if code == "d" else int)(word) for code, word in zip(layout, words, strict=False)]
        parts += [key.encode(), struct.pack(order + layout[: len(values)], *values)]
    return b"".join(parts)
