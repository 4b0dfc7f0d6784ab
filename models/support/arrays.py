"""The array types of this package, and how the arrays of other libraries become NumPy's."""

import sys
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]

_AnyArray = TypeVar("_AnyArray", bound=NDArray[Any])

# The relative spacing of the two kinds of 16-bit numbers, which have 7 and 10 bits after the point.
_BFLOAT16_SPACING = 2.0**-7
_FLOAT16_SPACING = 2.0**-10


def frozen(array: _AnyArray) -> _AnyArray:
    """Make the array read-only, and return it. It is not copied, so nobody else may hold it."""
    array.setflags(write=False)
    return array


def is_scipy_sparse(value: Any) -> bool:
    """Tell whether the value is a sparse matrix of SciPy's, without importing SciPy."""
    sparse = sys.modules.get("scipy.sparse")
    # Nobody can hold such a matrix before that module is imported.
    return sparse is not None and bool(sparse.issparse(value))


def plain_array(value: Any) -> NDArray[Any]:
    """Return the value as a NumPy array.

    This also takes the tensors that NumPy refuses: those that track a gradient, lie on a GPU or hold bfloat16.
    """
    if isinstance(value, list | tuple) and any(_is_tensor(entry) for entry in value):
        return np.asarray([plain_array(entry) for entry in value])
    if _is_tensor(value):
        value = _readable_by_numpy(value)
    if _is_bfloat16(value):
        return np.asarray(value).astype(np.float32)
    return np.asarray(value)


def coarse_rounding(value: Any) -> float:
    """Return the relative spacing of the value's numbers if they have only 16 bits, and otherwise 0."""
    if isinstance(value, list | tuple) and value:
        value = value[0]
    if _is_bfloat16(value):
        return _BFLOAT16_SPACING
    if "float16" in _dtype_name(value):
        return _FLOAT16_SPACING
    return 0.0


def _is_tensor(value: Any) -> bool:
    return hasattr(value, "detach")


def _readable_by_numpy(tensor: Any) -> Any:
    """Return the tensor without its gradient, in main memory, and with float32 in place of bfloat16."""
    tensor = tensor.detach()
    if hasattr(tensor, "cpu"):
        tensor = tensor.cpu()
    if _is_bfloat16(tensor):
        tensor = tensor.float()
    return tensor


def _is_bfloat16(value: Any) -> bool:
    return "bfloat16" in _dtype_name(value)


def _dtype_name(value: Any) -> str:
    dtype = getattr(value, "dtype", "")
    if isinstance(dtype, np.dtype):
        # `str` is slow on NumPy's own types.
        return dtype.type.__name__
    return str(dtype)
