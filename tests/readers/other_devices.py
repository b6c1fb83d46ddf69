"""Files of the devices that the simulator does not write, built byte by byte from their layouts."""

import io
import json
import struct
import zipfile
import zlib
from datetime import UTC, datetime
from functools import reduce
from operator import xor

import fastavro
import numpy as np

from tests.readers.devices import START_S, START_US
from wearable_assets.samples import Samples

RATE_HZ, SECONDS = 20, 30
# Noise around gravity in steps of 1/64 g, which every format holds exactly.
LEVELS = np.random.default_rng(0).integers(-20, 21, (RATE_HZ * SECONDS, 3)) + np.array([32, -24, 48])
TRUTH = Samples(START_US + np.arange(len(LEVELS)) * 50_000, np.float32(LEVELS / 64), np.zeros(len(LEVELS), bool))
ROWS = list(zip(TRUTH.time_us.tolist(), LEVELS.tolist(), strict=True))
WEARER = "Jane Doe"


def zipped(files, method=zipfile.ZIP_DEFLATED):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name, text in files.items():
            archive.writestr(zipfile.ZipInfo(name), text, method)
    return content.getvalue()


def _witmotion_clock(time_us):
    time = datetime.fromtimestamp(time_us / 1e6, UTC)
    return struct.pack("<6BH", time.year - 2000, *time.timetuple()[1:6], round(time.microsecond / 1000))


def witmotion_11(clock=_witmotion_clock):
    def packet(kind, payload):
        return bytes([0x55, kind, *payload, (0x55 + kind + sum(payload)) & 255])

    return b"".join(
        (packet(0x50, clock(time_us)) if clock else b"")
        + packet(0x51, struct.pack("<4h", *(32 * level for level in xyz), 3150))
        + packet(0x52, bytes(8))
        for time_us, xyz in ROWS
    )


def witmotion_61(clock=_witmotion_clock):
    """In the first seconds, the last angle happens to have the bytes with which a packet begins."""
    return b"".join(
        b"\x55\x61"
        + struct.pack("<9h", *(32 * level for level in xyz), 1, 2, 3, 4, 5, 0x6155 * (time_us < START_US + 5e6))
        + clock(time_us)
        for time_us, xyz in ROWS
    )


def matrix():
    content = WEARER.encode().ljust(512, b"\0") + struct.pack("<4sIHH", b"MDTC", SECONDS // 3, 8, 2000)
    for index, levels in enumerate((LEVELS * 64).astype("<i2").reshape(-1, 3 * RATE_HZ, 3)):
        body = struct.pack("<6I", START_S + 3 * index, START_S + 3 * index + 3, len(levels), 2, 1, 1)
        body += levels.tobytes() + bytes(12) + struct.pack("<4h", 315, 200, 70, 0)
        content += b"MDTCPACK" + struct.pack("<I", zlib.crc32(body)) + body
    return content


def log_record(kind, second, payload):
    body = struct.pack("<BBIH", 0x1E, kind, START_S + second, len(payload)) + payload
    return body + bytes([~reduce(xor, body) & 0xFF])


def centrepoint():
    offsets = {"X": 37, "Y": -13, "Z": 46}
    log = b""
    for second, levels in enumerate((LEVELS * 4 + list(offsets.values())).reshape(SECONDS, -1).tolist()):
        log += log_record(30, second, struct.pack("<BHBh", 0, 999, 1, 130))
        log += log_record(27, second, bytes.fromhex("".join(f"{level & 0xFFF:03x}" for level in levels)))
    calibration = {f"offset{axis}_20": offset for axis, offset in offsets.items()} | {"isCalibrated": False}
    calibration |= {f"sensitivity{a}{b}_20": 25_600 * (a == b) for a in "XYZ" for b in "XYZ"}
    thermometer = {"tempLow": 25, "tempHigh": 38, "adxlTempLow": 30, "adxlTempHigh": 230}
    files = {"log.bin": log, "info.txt": "Serial Number: CPW1\nAcceleration Scale: 1\nSample Rate: 20\n"}
    files |= {"calibration.json": json.dumps(calibration), "temperature_calibration.json": json.dumps(thermometer)}
    return zipped(files, zipfile.ZIP_STORED)


E4_FILES = {
    "EDA.csv": f"{START_S}.000000\n4.000000\n0.000000\n0.2\n",
    "ACC.csv": f"{START_S}.000000, {START_S}.000000, {START_S}.000000\n20.000000, 20.000000, 20.000000\n"
    + "".join("{},{},{}\n".format(*xyz) for _, xyz in ROWS),
    "TEMP.csv": f"{START_S}.000000\n4.000000\n" + "31.50\n" * 4 * SECONDS,
    "IBI.csv": f"{START_S}.000000, IBI\n1.5,0.8\n",
    "tags.csv": "",
}


def _avro_record(name, **fields):
    return {"type": "record", "name": name, "fields": [{"name": key, "type": kind} for key, kind in fields.items()]}


def embraceplus(parts=(slice(0, 200), slice(200, 400), slice(400, 600)), codec="deflate", axis_type="int"):
    scale = {"physicalMin": -16, "physicalMax": 16, "digitalMin": -32768, "digitalMax": 32768}
    timed = {"timestampStart": "long", "samplingFrequency": "float"}
    axes = dict.fromkeys("xyz", {"type": "array", "items": axis_type})  # noqa: RUF024
    sensors = {
        "accelerometer": _avro_record("A", **timed, imuParams=_avro_record("P", **dict.fromkeys(scale, "int")), **axes),
        "temperature": _avro_record("T", **timed, values={"type": "array", "items": "float"}),
    }
    fields = {"timezone": "int", "enrollment": "string", "deviceSn": "string", "rawData": _avro_record("R", **sensors)}
    records = []
    for part in parts:
        start = {"timestampStart": int(TRUTH.time_us[part.start])}
        levels = dict(zip("xyz", (LEVELS[part].T * 32).tolist(), strict=True))
        data = {
            "accelerometer": start | {"samplingFrequency": RATE_HZ, "imuParams": scale} | levels,
            "temperature": start | {"samplingFrequency": 1, "values": [31.5] * 10},
        }
        records.append({"timezone": -21_600, "enrollment": WEARER, "deviceSn": "3YK1", "rawData": data})
    content = io.BytesIO()
    fastavro.writer(content, _avro_record("empatica.Session", **fields), records, codec, 1, sync_marker=b"S" * 16)
    return content.getvalue()


def raproto(tizen=False, watch="a1b2"):
    def reading(time_us, sensor, values):
        stamp, mark = (f'"{time_us // 1000}"', "=") if tizen else (time_us // 1000, ":")
        return f'{{"ts": {stamp},"values"{mark}{{"{watch}_{sensor}":{json.dumps(values)}}}}}'

    readings = [
        reading(time_us, "ACC", {axis: round(level / 64 * 9.80665, 4) for axis, level in zip("xyz", xyz, strict=True)})
        + ("," + reading(time_us, "GYRO", {"x": 1, "y": 2, "z": 3})) * (time_us % 10**6 == 0)
        for time_us, xyz in ROWS
    ]
    return "".join(f"[{','.join(readings[at : at + 20])}]\n" for at in range(0, len(readings), 20)).encode()


def shimmer():
    names = ["Timestamp_Unix", *(f"Accel_{kind}_{axis}" for kind in ("LN", "WR") for axis in "XYZ")]
    head = '"sep=\t"\n' + "".join(f"Shimmer_952D_{name}_CAL\t" for name in names) + "\nms\t" + "m/(s^2)\t" * 6 + "\n"
    rows = ([f"{time_us / 1e15:.12f}E12", 1, 2, 3, *(f"{v / 64 * 9.80665:.7f}" for v in xyz)] for time_us, xyz in ROWS)
    return (head + "".join("".join(f"{cell}\t" for cell in row) + "\n" for row in rows)).encode()


def sensor_logger():
    head = "time,seconds_elapsed,gravityX,gravityY,gravityZ,accelerationX,accelerationY,accelerationZ\n"
    rows = (
        f"{time_us}000,{(time_us - START_US) / 1e6},0.5,-0.375,0.75,{x / 64 - 0.5:.6f},{y / 64 + 0.375:.6f},"
        f"{z / 64 - 0.75:.6f}\n"
        for time_us, (x, y, z) in ROWS
    )
    return (head + "".join(rows)).encode()


def omgui_ax6():
    rows = (
        f"{str(np.datetime64(time_us // 1000, 'ms')).replace('T', ' ')},{x / 64:.6f},{y / 64:.6f},{z / 64:.6f},1,2,3\n"
        for time_us, (x, y, z) in ROWS
    )
    return "".join(rows).encode()


# name: the content, the clock, and whether it holds a temperature of 31.5 °C
FILES = {
    "witmotion 11": (witmotion_11(), "device", True),
    "witmotion 11 without a clock": (witmotion_11(None), "none", True),
    "witmotion 11 with an unset clock": (witmotion_11(lambda _: bytes(8)), "none", True),
    "witmotion 28": (witmotion_61(), "device", False),
    "witmotion 20": (witmotion_61(lambda _: b""), "none", False),
    "matrix": (matrix(), "utc", True),
    "centrepoint": (centrepoint(), "device", True),
    "e4 zip": (zipped(E4_FILES), "utc", True),
    "e4 csv": (E4_FILES["ACC.csv"].encode(), "utc", False),
    "embraceplus": (embraceplus(), "utc", True),
    "raproto wear os": (raproto(), "utc", False),
    "raproto tizen": (raproto(tizen=True), "utc", False),
    "shimmer": (shimmer(), "utc", False),
    "sensor logger": (sensor_logger(), "utc", False),
    "omgui ax6": (omgui_ax6(), "device", False),
}
