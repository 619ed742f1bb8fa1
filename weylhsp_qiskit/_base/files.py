"""The one place where files are opened, decoded and written, and their versions checked."""

from __future__ import annotations

import codecs
import json
import os
import re
import unicodedata
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from . import checks
from .errors import InputError, LimitError

PathLike: TypeAlias = str | os.PathLike[str]

MAX_FILE_BYTES = 2**28

# UTF-32 comes first, because its little-endian mark starts like UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOK_ALIKES = str.maketrans("−–‐‑“”‘’", "----\"\"''", "\ufeff\u200b\x1a")
_SUPERSCRIPTS = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
# A file that is being written. One that is found later is all that a killed process left.
_DRAFT = re.compile(r"\.[0-9a-f]{32}\.part")


def as_path(name: str, path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not os.fspath(path):
        raise InputError(f"{name} must be a file path, not {checks.brief(path)}")
    return Path(path)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of a file or an argument before the errors raised within."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None


def _encoding(data: bytes) -> str:
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if marked is None and len(data) > 1 and (data[0] == 0) != (data[1] == 0):
        return "utf-16-le" if data[0] else "utf-16-be"
    return marked or "utf-8"


def read_bytes(path: PathLike) -> bytes:
    try:
        with open(path, "rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            data = b"" if size > MAX_FILE_BYTES else stream.read(size or MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if (size := max(size, len(data))) > MAX_FILE_BYTES:
        raise LimitError(
            f"a file may hold at most {checks.byte_size(MAX_FILE_BYTES)}, "
            f"not {checks.byte_size(size)}"
        )
    return data


def read_text(path: PathLike) -> str:
    return decoded(read_bytes(path))


def decoded(data: bytes) -> str:
    """Return a file's text with plain line ends, spaces, digits and minus signs."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Data is ASCII, so the code page can matter only to titles and comments.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError("must be a text file, but holds binary data; unpack it or save it as CSV")
    if not text.isascii():
        text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", text))
    text = text.translate(_LOOK_ALIKES).replace("\r\n", "\n").replace("\r", "\n")
    # The fences of a block pasted from Markdown become comments.
    return re.sub(r"(?m)^```", "#", text) if "```" in text else text


def is_cirq_json(text: str) -> bool:
    return bool(re.match(r'[\s\[]*\{\s*"cirq_type"', text))


def unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data: dict[str, Any] = {}
    for key, value in pairs:
        if key in data:
            raise InputError(f"the key {checks.brief(key)} may occur only once in an object")
        data[key] = value
    return data


def _number(token: str) -> int | float:
    value = float(token)
    return int(value) if value.is_integer() and abs(value) < 2**53 else value


def parse_json(text: str) -> Any:
    uncommented = re.sub(r"(?m)^[ \t]*(#|//).*$", "", text)
    try:
        return json.loads(uncommented, object_pairs_hook=unique_keys, parse_float=_number)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError("not usable JSON: a number is too long, or nesting too deep") from None


def json_bytes(data: Any) -> bytes:
    """Write one top-level key a line."""
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def require_writable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not path.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written: permission denied")


def write_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file whole. None is replaced until all are on disk."""
    drafts: dict[Path, Path] = {}
    try:
        for path, data in contents.items():
            require_writable(path)
            if path.exists() and not path.is_file():
                path.write_bytes(data)  # A pipe or a device must not be replaced.
                continue
            target = path.resolve()
            drafts[target] = target.with_name(f".{uuid.uuid4().hex}.part")
            with open(drafts[target], "xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)


def require_empty_folder(folder: Path) -> None:
    """An old manifest in the folder may be all that decodes an earlier run."""
    if not folder.is_dir():
        require_writable(folder)
    rule = f"{folder}: must be a new or empty folder, so that nothing is overwritten"
    if folder.exists() and not folder.is_dir():
        raise InputError(rule)
    if held := sorted(path.name for path in folder.glob("*") if not _DRAFT.fullmatch(path.name)):
        raise InputError(f"{rule}, but holds {checks.brief(held)}")


def write_folder(folder: Path, contents: Mapping[Path, bytes]) -> None:
    try:
        folder.mkdir(exist_ok=True)
        for path in folder.iterdir():
            if _DRAFT.fullmatch(path.name):
                path.unlink()
    except OSError as error:
        raise InputError(f"{folder}: cannot be made: {error.strerror}") from None
    write_files(contents)


def require_version(found: Any, newest: int) -> None:
    if checks.integer('"version"', found, low=1) > newest:
        raise InputError(
            f'"version" is {found}, but this release reads up to {newest}; upgrade weylhsp-qiskit'
        )


def require_format(data: Any, name: str, newest: int) -> None:
    if not isinstance(data, dict) or data.get("format") != name:
        found = data.get("format") if isinstance(data, dict) else data
        raise InputError(f'"format" must be "{name}", not {checks.brief(found)}')
    require_version(data.get("version"), newest)


def require_keys(data: dict[str, Any], *keys: str) -> None:
    if missing := [key for key in keys if key not in data]:
        raise InputError(f'the key "{missing[0]}" is missing; found {checks.brief(list(data))}')
