"""The settings of every numba kernel. No fastmath flag is set, so NaN and the order of operations are kept."""

import numba

kernel = numba.njit(cache=True, error_model="numpy")
# Helpers allocate nothing, so they can skip the counting of references, which costs a tenth of a kernel's time.
inline = numba.njit(forceinline=True, _nrt=False, error_model="numpy")
