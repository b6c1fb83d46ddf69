"""The files below a folder, and whether one can be a recording."""

import os
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from wearable_assets.study.other_formats import other_format

FolderId = tuple[int, int]
ReadHead = Callable[[str, int], bytes | None]

_HEAD_BYTES = 4096
_PASSED_OVER = re.compile(
    r"(\.|~\$).*|.*(\.(part|partial|filepart|tmp|temp|crdownload|download|swp)|~|:zone\.identifier)"
    r"|thumbs\.db|desktop\.ini|icon\r|__macosx|\$recycle\.bin|system volume information|@eadir|lost\+found",
    re.IGNORECASE | re.DOTALL,
)
DEVICE_SUFFIXES = (".gt3x", ".bin", ".cwa")  # for callers that do not ask the readers for theirs
TABLE_SUFFIXES = (".csv", ".tsv", ".parquet", ".csv.gz", ".tsv.gz", ".txt.gz")
_SIDE_SUFFIXES = (".agd", ".pdf", ".docx", ".xlsx", ".png", ".jpg", ".xml", ".html", ".md")
_SIDE_SUFFIXES_UNLESS_A_DEVICES = (".json", ".log")
_SIDE_SUFFIXES_OF_COPIES = (".bak", ".old", ".orig", ".md5", ".sha256")
_DEVICE_CONTENT = re.compile(
    rb"PK\x03\x04.{26}(log\.bin|info\.(txt|json)|activity\.bin|(temperature_)?calibration\.json)|MD\xfc\x03|PAR1"
    rb"|(\xef\xbb\xbf)?(Device Identity|Device Type|-{5,} Data)"
    rb"|(?=PK\x03\x04).*?PK\x03\x04.{26}([^\0]{0,200}/)?(ACC|BVP|EDA|HR|IBI|TEMP|tags)\.csv"  # Empatica E4
    rb"|Obj\x01.*empatica|.{512}MDTC"  # EmbracePlus and Matrix
    rb"|.*?((\x55[\x50-\x5f].{9}){8}|(\x55\x61.{26}){4}|(\x55\x61.{18}){4})"  # WitMotion
    rb'|.*?"values"\s*[:=]\s*\{\s*"[^"]{1,80}_[A-Z]+"',  # Raproto
    re.DOTALL,
)
_ROW_OF_NUMBERS = re.compile(rb'[-+0-9.,;:/eETZ"\s]*')


def folder_id(path: str | Path) -> FolderId | None:
    try:
        status = os.stat(path)  # noqa: PTH116 (making a Path for each of 100,000 folders is slow)
    except OSError:
        return None
    return status.st_dev, status.st_ino


def is_passed_over(name: str) -> bool:
    """Whether a file or a folder is hidden, temporary or the operating system's."""
    return _PASSED_OVER.fullmatch(name) is not None


def walk(base: Path, closed: Collection[FolderId | None], fault: Callable[[str, str], None]) -> Iterator[str]:
    """Every ordinary file below `base`, through links, but not into `closed` folders or back into a parent.

    fault: is told the path and the reason of whatever cannot be read.
    """
    pending = [(str(base), frozenset(map(folder_id, base.resolve().parents)))]
    while pending:
        folder, parents = pending.pop()
        identity = folder_id(folder)
        if identity is not None and (identity in closed or identity in parents):
            continue
        try:
            with os.scandir(folder) as listing:
                entries = [entry for entry in listing if not is_passed_over(entry.name)]
        except OSError as error:
            fault(folder, f"The folder cannot be read ({error.strerror}). Check its permissions.")
            continue
        for entry in entries:
            try:
                is_folder, is_file = entry.is_dir(), entry.is_file()
            except OSError:
                is_folder = is_file = False
            if is_folder:
                pending.append((entry.path, parents | {identity}))
            elif is_file:
                yield entry.path
            else:
                fault(entry.path, "This is a link that leads nowhere, or no ordinary file. Is its drive mounted?")


def head_of(path: str, size_bytes: int) -> bytes | None:
    try:
        with Path(path).open("rb") as file:
            return file.read(size_bytes)
    except OSError:
        return None


def what_else(path: str, read: ReadHead = head_of) -> str | None:
    """For a side file in a format that we know and don't read, a sentence that names it and says what to do."""
    what = other_format(Path(path), read(path, _HEAD_BYTES) or b"")
    return what and f"This is {what}"


def is_side_file(path: str, recording_suffixes: tuple[str, ...], read: ReadHead = head_of) -> bool:
    """Whether this is one of the files that lie beside recordings. An unfamiliar name is judged by its content."""
    name = path.lower()
    if name.endswith(recording_suffixes + TABLE_SUFFIXES):
        return False
    if name.endswith(_SIDE_SUFFIXES + _SIDE_SUFFIXES_OF_COPIES):
        return True
    head = read(path, _HEAD_BYTES)
    if head is None:
        return False  # its reader will say what is wrong
    if name.endswith(_SIDE_SUFFIXES_UNLESS_A_DEVICES):
        return not _DEVICE_CONTENT.match(head)
    if head.startswith(b"\x1f\x8b"):
        return name.endswith((".tar.gz", ".tgz", ".rds", ".rdata"))
    lines = head.replace(b"\0", b"").splitlines()
    numeric = [line for line in lines if _ROW_OF_NUMBERS.fullmatch(line) and len(re.findall(rb"[0-9]+", line)) >= 3]
    return not (_DEVICE_CONTENT.match(head) or len(numeric) > max(len(lines) / 2, 5))


def temperature_file_of(path: Path) -> Path | None:
    """The TEMP.csv that is read with an Empatica E4's loose ACC.csv."""
    before, found, after = path.name.lower().rpartition("acc")
    others = path.parent.glob("*") if found and ".csv" in after else ()
    return next((other for other in others if other.name.lower() == f"{before}temp{after}"), None)
