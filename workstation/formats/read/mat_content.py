"""A MATLAB file's numbers and texts by name, whatever its version. A struct's are "NAME.FIELD"."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from workstation.formats.read.source import InputFile

_DEEPEST = 4
_MOST_ELEMENTS = 1024
_MOST_COMPRESSION = 1100  # zlib's own limit
_PLAIN_CLASSES = ("double", "single", "int", "uint", "logical")

Items = Iterator[tuple[str, Any]]


def content_of(source: InputFile) -> dict[str, Any]:
    """Each value is an array: of numbers, in MATLAB's own shape, or of texts."""
    with source.path.open("rb") as file:
        is_hdf5 = file.read(10) == b"MATLAB 7.3"
    if is_hdf5:
        import h5py

        with h5py.File(source.path, "r") as root:
            return dict(_members(source, root, "", 0))
    from scipy.io import loadmat

    found = loadmat(source.path, appendmat=False).items()
    return dict(x for name, value in found if name[:2] != "__" for x in _flat(name, value, 0))


def _flat(name: str, value: Any, depth: int) -> Items:
    if not isinstance(value, np.ndarray) or depth > _DEEPEST:
        return
    if value.dtype.kind in "fiubU":
        yield name, value
    elif value.dtype.names and type(value) is np.ndarray:  # tables and other objects are not
        for number, item in enumerate(value.ravel()[:_MOST_ELEMENTS], 1):
            own = name if value.size == 1 and name != "channels" else f"{name}({number})"
            for key in value.dtype.names:
                yield from _flat(f"{own}.{key}", item[key], depth + 1)
    elif value.dtype.kind == "O":
        yield from _cells(name, [x for x in value.ravel() if isinstance(x, np.ndarray)])


def _cells(name: str, cells: list[Any]) -> Items:
    if all(cell.dtype.kind == "U" or not cell.size for cell in cells):
        yield name, np.array(["".join(map(str, cell.ravel())) for cell in cells], str)
    else:
        numbered = enumerate(cells[:_MOST_ELEMENTS], 1)
        yield from ((f"{name}{{{n}}}", x) for n, x in numbered if x.dtype.kind in "fiubU")


def _members(source: InputFile, group: Any, prefix: str, depth: int) -> Items:
    import h5py

    for name in group if depth <= _DEEPEST else ():
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        if isinstance(item := group[name], h5py.Group):
            if _class_of(item) in ("struct", ""):
                yield from _members(source, item, f"{prefix}{name}.", depth + 1)
        elif h5py.check_ref_dtype(item.dtype) and item.size <= 100 * _MOST_ELEMENTS:
            cells = (_array(source, item.file[each]) for each in item[()].ravel())
            yield from _cells(prefix + name, [cell for cell in cells if cell is not None])
        elif (array := _array(source, item)) is not None:
            yield prefix + name, array


def _class_of(item: Any) -> str:
    stated = item.attrs.get("MATLAB_class", "")
    return stated.decode() if isinstance(stated, bytes) else str(stated)


def _array(source: InputFile, item: Any) -> Any:
    """None for what is neither numbers nor text, or lies in another file."""
    kind = _class_of(item) or "double"
    if getattr(item, "external", True) or item.is_virtual or item.dtype.kind not in "fiub":
        return None
    if item.attrs.get("MATLAB_empty"):
        return np.empty((0, 0))
    if item.nbytes > _MOST_COMPRESSION * source.size:
        raise ValueError("it claims more samples than it can hold")
    if kind == "char":
        rows = np.atleast_2d(item[()].T).astype("<u2")
        return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows], str)
    return np.atleast_2d(item[()].T) if kind.startswith(_PLAIN_CLASSES) else None
