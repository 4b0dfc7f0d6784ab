"""A file's keys as one network, or as a stack of them."""

from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from wattwait.models.files.meaning import MATRIX_KEYS, gain_array, interpreted, warn_of_likely_mistakes
from wattwait.models.files.reading import Reading
from wattwait.models.network.network import DEFAULTS, PARSERS, Network, with_changes
from wattwait.models.network.values import floats, shape_text
from wattwait.models.support.errors import InputError, blaming, warn


def without_unit_axes(key: str, value: Any) -> Any:
    """MATLAB and spreadsheets have no scalars or vectors, only 1×1, 1×K and K×1 matrices."""
    if not isinstance(value, np.ndarray) or key in MATRIX_KEYS or key.startswith("positions"):
        return value
    return value.item() if value.size == 1 else value.squeeze()


class Stack:
    """`keys` is flat, with dotted names."""

    def __init__(self, path: Path, keys: dict[str, Any], reading: Reading) -> None:
        self.path, self.reading = path, reading
        self.shared = {key: without_unit_axes(key, value) for key, value in keys.items()}
        self.varying: dict[str, Any] = {}
        """Indexed by instance first."""
        self.size = 1
        key = next((key for key in MATRIX_KEYS if key in keys), None)
        if key:
            gains = self.shared[key] = gain_array(key, keys[key])
            if gains.ndim > 3:
                raise InputError(f"{key} is {shape_text(gains)}. Give a matrix, or a stack of them with three axes.")
            if gains.ndim == 3:
                self._split(key, gains)

    def name(self, position: int) -> str:
        name = self.varying["name"][position] if "name" in self.varying else self.shared.get("name")
        stem = name if name and isinstance(name, str) else self.path.stem
        return f"{stem}[{position}]" if self.size > 1 and not ("name" in self.varying and name) else stem

    def defaults(self, also_given: Container[str] = ()) -> dict[str, Any]:
        given = {key.partition(".")[0] for key in (*self.shared, *self.varying)}
        usual = DEFAULTS | {"success": "exponential with delta 1"}
        return {key: value for key, value in usual.items() if key not in given and key not in also_given}

    def network(self, position: int, changes: Mapping[str, Any]) -> Network:
        keys = self.shared | {key: values[position] for key, values in self.varying.items()}
        with blaming(self.path if self.size == 1 else f"{self.path}, instance {position}"):
            # Whole tables first, so that dotted names add to them.
            nested = with_changes({}, dict(sorted(keys.items(), key=lambda item: "." in item[0])))
            given = {key: value for key, value in with_changes(nested, changes).items() if value is not None}
            network = Network(**interpreted(given, self.reading))
        warn_of_likely_mistakes(network, given)
        return network

    def _split(self, matrix_key: str, gains: Any) -> None:
        serving = floats("serving", self.shared["serving"]) if "serving" in self.shared else None
        axis = self._instance_axis(gains.shape, serving)
        self.varying[matrix_key] = np.moveaxis(self.shared.pop(matrix_key), axis, 0)
        self.size, *sides = self.varying[matrix_key].shape
        if self.size == 0:
            raise InputError("The stack holds no networks.")
        for key, value in list(self.shared.items()):
            if (
                isinstance(value, list | np.ndarray)
                and (each := self._by_instance(key, value, axis, sides)) is not None
            ):
                self.varying[key] = each
                del self.shared[key]

    def _instance_axis(self, shape: tuple[int, ...], serving: Any) -> int:
        if self.reading.instance_axis is not None:
            return self.reading.instance_axis % 3

        def fits(axis: int) -> bool:
            sides = sorted(shape[:axis] + shape[axis + 1 :])
            if serving is None:
                return sides[0] == sides[1]
            if serving.ndim == 2 and shape[axis] not in serving.shape:
                return False
            return sides[1] in serving.shape and sides[0] == serving.max(initial=0) + 1 - (self.reading.index_base or 0)

        axes = [axis for axis in range(3) if fits(axis)]
        if len(axes) == 1 or max(shape) == 1:
            return axes[0] if axes else 0
        cells = " For users × base stations, also give serving." if serving is None and not axes else ""
        raise InputError(
            f"The gains are {'×'.join(map(str, shape))}, and it is not clear which axis counts the instances. "
            f"Say --instance-axis 0 if it is the first, as usual in NumPy, or 2 if the last, as usual in MATLAB.{cells}"
        )

    def _by_instance(self, key: str, value: Any, axis: int, sides: list[int]) -> Any:
        """The value with instances first, or None if all instances share it."""
        if key == "name":
            return value if len(value) == self.size else None
        array = gain_array(key, value) if key in ("alpha", "phi") else floats(key, value, parse=PARSERS.get(key))
        if key.startswith("positions"):
            return (
                np.moveaxis(array, -1 if axis == 2 else 0, 0) if array.ndim == 3 and self.size in array.shape else None
            )
        if array.ndim == 2 and self.size in array.shape:
            instances_last = array.shape[0] != self.size or (array.shape[1] == self.size and axis == 2)
            each = array.T if instances_last else array
            return each[:, 0] if each.shape[1] == 1 else each
        if array.shape == (self.size,) and self.size != max(sides):
            return array
        if array.shape == (self.size,) and np.ptp(array) > 0 and key != "serving":
            warn(
                f"{key} has one entry per link, and also one per instance. It is read per link; "
                "a matrix is not ambiguous."
            )
        return None
