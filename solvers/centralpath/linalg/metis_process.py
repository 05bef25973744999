"""A program that orders one graph with METIS. It imports little, so that it starts quickly.

The arguments are the path of the library and the type code of its integers. The input is the number of nodes
and of edges, METIS's options, and the graph in compressed rows. The output is the order.
"""

import ctypes
import sys

OPTION_COUNT = 40
METIS_OK, METIS_ERROR_MEMORY = 1, -3
PR_SET_PDEATHSIG, SIGKILL = 1, 9
OUT_OF_MEMORY_STATUS = 3


def main(library: str, code: str) -> int:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, SIGKILL)
    integer = ctypes.c_int32 if code == "i" else ctypes.c_int64

    def read(count: int) -> "ctypes.Array[ctypes.c_int32] | ctypes.Array[ctypes.c_int64]":
        return (integer * count).from_buffer_copy(sys.stdin.buffer.read(count * ctypes.sizeof(integer)))

    sizes = read(2)
    options, indptr, indices = read(OPTION_COUNT), read(sizes[0] + 1), read(sizes[1])
    order, inverse = (integer * sizes[0])(), (integer * sizes[0])()
    status = ctypes.CDLL(library).METIS_NodeND(sizes, indptr, indices, None, options, order, inverse)
    if status != METIS_OK:
        return OUT_OF_MEMORY_STATUS if status == METIS_ERROR_MEMORY else 1
    sys.stdout.buffer.write(order)
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
