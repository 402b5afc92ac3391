"""The settings of every numba kernel. No fastmath flag is set, so NaN and the order of operations are kept."""

import numba

kernel = numba.njit(cache=True, error_model="numpy")
inline = numba.njit(forceinline=True, error_model="numpy")
