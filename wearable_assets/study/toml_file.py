"""study.toml as editors and word processors save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from wearable_assets.errors import InputError
from wearable_assets.study.text import read_bytes, text_of

FILE_NAME = "study.toml"
_STRAIGHT = str.maketrans(dict.fromkeys("“”„«»", '"') | dict.fromkeys("‘’‚", "'"))
# Inside a valid string or a comment, curly quotes are the user's text. Anywhere else they are a word processor's.
_QUOTED = re.compile(
    r"""(?P<valid>(?s:"{3}.*?"{3}|'{3}.*?'{3})|(?:"(?:\\.|[^"\\\n])*"|'[^'\n]*')(?=\s*(?:[],}=.#]|$))|#.*)"""
    r"""|["“”„«»].*?["“”„«»]|['‘’‚].*?['‘’‚]""",
    re.MULTILINE,
)
_PATH_VALUE = re.compile(r"""\b(?:path|pattern|model|ignore)\s*=\s*(?:"[^"\n]*"|'[^'\n]*'|\[[^\]]*\])""")
_BACKSLASH = re.compile(r"\\\\|\\(?!u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})")
_REMEDIES = (
    (r"^```", "Delete this line: it came with copied text."),
    (r"[“”„«»‘’‚]", 'Type the quotes again as straight ones (").'),
    (r"\\", "Write paths with / in place of \\."),
    (r"=\s*-?[0-9]+,[0-9]", "Write decimals with a point."),
    (r"=\s*(True|TRUE|False|FALSE|[Yy]es|[Nn]o)\b", "Write true or false, in lower case."),
    (r"=\s*(#|$)", "Give it a value, or delete the line."),
    (r"=\s*\[?\s*(?!true|false)[^\W\d]", "Put text in double quotes."),
    (r"^\s*\[", "A section stands once; only [[recordings]] may be repeated."),
    (r"", "A setting is written once, as name = value."),
)


def read_toml(path: Path) -> dict[str, Any]:
    """Read the file. Bad syntax is an `InputError` with the line and a remedy."""
    text, _ = text_of(read_bytes(path, FILE_NAME), FILE_NAME)
    text = re.sub("[\u00a0\u202f\u3000]", " ", text)
    text = _QUOTED.sub(lambda found: found["valid"] or found[0].translate(_STRAIGHT), text)
    try:
        return tomllib.loads(_PATH_VALUE.sub(_with_slashes, text))
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        number = int(found[1]) if (found := re.match(r"line (\d+)", place)) else text.rstrip().count("\n") + 1
        line = text.split("\n")[number - 1]
        remedy = next(remedy for sign, remedy in _REMEDIES if re.search(sign, line))
        raise InputError(f"{FILE_NAME}, line {number}: {cause}, in `{line.strip()[:80]}`. {remedy}") from None


def _with_slashes(setting: re.Match[str]) -> str:
    r"""TOML would read the `\t` of "data\tables" as a tab, without complaint."""
    return _BACKSLASH.sub("/", setting[0])
