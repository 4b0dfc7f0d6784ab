"""Files that are not what their names say, and what to do about each."""

import re
from pathlib import Path

from wattwait.files.formats.text import check_file
from wattwait.models.support.errors import InputError

_ANNEX = "a git-annex pointer, not the data. Run `git annex get` or `datalad get` on it."
_IN_OCTAVE = "In Octave, load it and save it with `save -v7`."
_UNPACK = "Unpack it, and name the file inside."
_MARKS = {
    rb"version https://(git-lfs|hawser)": (
        "a Git LFS pointer, not the data. Run `git lfs install` and `git lfs pull` in its repository."
    ),
    rb"(/|(\.\./)*\.git/)annex/objects/": _ANNEX,
    rb"(?is)(\xef\xbb\xbf)?\s*(<\?xml[^>]*>\s*)?(<!--.*?-->\s*)?<(!doctype html|html|head|body)\b": (
        "an HTML page, not the data: the download got a page about the file, or a login. Download the raw file."
    ),
    rb"Octave-1-[LB]": f"in Octave's own binary format. {_IN_OCTAVE}",
    rb"\x1f\x8b\x08": f"compressed with gzip. {_UNPACK} If Octave's `save -z` wrote it, use `save -v7`.",
    rb"BZh\d1AY|\xfd7zXZ\0|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": f"a compressed archive. {_UNPACK}",
    rb"(?s)\x80[\x02-\x05][\x80-\x95(\]}c]|PK\x03\x04.{26}[^\0]{1,200}/data\.pkl": (
        "a Python pickle, as torch.save writes too, and is never loaded. Save the arrays with numpy.savez."
    ),
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as .xlsx, with none.",
    rb"CDF[\x01\x02\x05]": "in NetCDF's classic format. Save the arrays as .npz, .mat or .h5.",
}
_FORMATS = {
    b"\x93NUMPY": ("one NumPy array", (".npy",)),
    b"PK\x03\x04": ("a ZIP archive, as .npz and .xlsx files are", (".npz", ".xlsx", ".xlsm")),
    b"\x89HDF\r\n": ("an HDF5 file", (".h5", ".hdf5", ".mat")),
    b"MATLAB 5.0 MAT": ("a MATLAB file", (".mat",)),
    b"MATLAB 7.3 MAT": ("a MATLAB file", (".mat", ".h5", ".hdf5")),
}
_PLAIN_TABLES = (".csv", ".tsv", ".txt")
_BINARY = (".mat", ".npy", ".npz", ".h5", ".hdf5")
_OCTAVE_TYPE = re.compile(rb"^[#%] name: .*\n[#%] type: (.*?)\r?\n([#%] ndims)?", re.M)


def refuse_impostor(path: Path) -> None:
    if path.is_symlink() and not path.exists():
        target = str(path.readlink())
        said = _ANNEX if "annex/objects" in target else f"a link to {target}, which does not exist. Check the path."
        raise InputError(f"{path} is {said}")
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    check_file(path)
    with path.open("rb") as stream:
        head = stream.read(2048)
    extension = path.suffix.lower()
    for mark, what in _MARKS.items():
        if re.match(mark, head):
            raise InputError(f"{path} is {what}")
    for mark, (what, extensions) in _FORMATS.items():
        if head.startswith(mark) and extension not in extensions:
            raise InputError(f"{path} is {what}. Give it the extension of its format, such as {extensions[0]}.")
    if _OCTAVE_TYPE.search(head) and not (extension in _PLAIN_TABLES and _is_one_octave_matrix(path)):
        raise InputError(f"{path} is in Octave's text format. {_IN_OCTAVE}")
    if extension in _BINARY and re.fullmatch(rb"[\s\d.,;eE+-]+", head):
        raise InputError(f"{path} is plain text, as `save -ascii` writes. Rename it to .txt.")


def _is_one_octave_matrix(path: Path) -> bool:
    """Then it is an ordinary table under some comments. Any other would run together as one."""
    with path.open("rb") as stream:
        comments = b"".join(line for line in stream if line.startswith((b"#", b"%")))
    return _OCTAVE_TYPE.findall(comments) in ([(kind, b"")] for kind in (b"matrix", b"float matrix", b"scalar"))
