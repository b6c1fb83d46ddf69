"""Formats that we know and don't read, each with what to give us instead."""

import re
from pathlib import Path

_AS_CSV = "Export the raw acceleration as CSV, with columns time, x, y and z"
_BY_CONTENT = {
    rb"RIF[FX].{4}WAVE": "a WAV file, such as OmGui resamples from an Axivity. Use the device's .cwa file",
    rb"GENEA(?!ctiv)[^A-Za-z]": f"a file of the old GENEA, which came before the GENEActiv. {_AS_CSV}",
    rb"0 {7}.{160}\d\d\D\d\d\D\d\d|\xffBIOSEMI": f"an EDF or BDF file. {_AS_CSV}",
    rb"MATLAB \d": f"a MATLAB file. {_AS_CSV}",
    rb"(.{512})?\x89HDF\r\n": "an HDF5 file. Export the raw acceleration as CSV or Parquet",
    rb".{8}\.FIT": f"a Garmin FIT file. {_AS_CSV}",
    rb"Obj\x01(?!.*empatica)": "an Avro file, but not a whole one of an EmbracePlus. Export it as CSV or Parquet",
    rb"SQLite format 3": "a database, such as ActiLife's .agd of counts. Use the device's raw file",
    rb"\W*<\?xml.{0,500}<unisens": f"the index of a Movisens recording. {_AS_CSV}, with the UnisensViewer",
    rb"\W*[12]\d{9}\.\d+\s*(\n\d\d?\.\d+\s*\n|, ?IBI)": "another sensor of an Empatica E4. Use its ACC.csv or the zip",
    rb"7z\xbc\xaf|Rar!|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar": "an archive. Unpack it",
}
# These have no signature, so a binary file is known by its name.
_BY_NAME = {
    r".*\.(datx|pal|pml)": f"an activPAL file. {_AS_CSV} in g, with PALanalysis",
    r"\d{3}": "a binary log of a Shimmer. Export it from Consensys as calibrated CSV with Unix time stamps",
    r".*\.dat": f"probably a binary file of an activPAL or a Shimmer. {_AS_CSV} in g, with PALanalysis or Consensys",
    r"(.*[\W_])?acc\.bin": f"probably a Movisens recording. {_AS_CSV} in g, with the UnisensViewer",
    r".*\.(edf|bdf)": f"an EDF or BDF file. {_AS_CSV}",
}


def other_format(path: Path, head: bytes) -> str | None:
    """What a file that no reader knows is and what to do about it, from its name and first bytes. None if unknown."""
    found = [what for signature, what in _BY_CONTENT.items() if re.match(signature, head, re.DOTALL)]
    if re.search(rb"[\x01-\x08\x0e-\x19]|\0{4}", head[:2048]) and not head.startswith(b"PAR1"):
        found += [what for name, what in _BY_NAME.items() if re.fullmatch(name, path.name, re.IGNORECASE)]
        if path.suffix.lower() == ".bin" and path.with_name("unisens.xml").exists():
            found.append(f"a Movisens recording. {_AS_CSV} in g, with the UnisensViewer")
    return f"{found[0]}." if found else None
