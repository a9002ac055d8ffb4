"""Each format, written here from its documentation, gives back its signal; so do the public files of real devices."""

import gzip
import io
import json
import struct
import zipfile
from datetime import UTC, datetime, timedelta, timezone
from functools import reduce
from itertools import product
from operator import xor
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wearseg import DataReader, Recording, WearsegError, read_recording
from wearseg.commands.cli import main
from wearseg.daily.reading.pieces import reduce_pieces
from wearseg.features.measured_units import counts_per_g, holds_gravity
from wearseg.inspection import damage
from wearseg.reading.folder import find_recordings
from wearseg.reading.options import ReadOptions

HZ, ROWS = 50, 600
START = datetime(2024, 3, 25, 10, 0)
START_MS = START.replace(tzinfo=UTC).timestamp() * 1000
RNG = np.random.default_rng(0)
COUNTS = RNG.integers(-12, 12, (ROWS, 3)) + np.array([20, -30, 250])
ACC = COUNTS / 256
GYRO = RNG.integers(-900, 900, (ROWS, 3)) * 2000 / 2**15
SECONDS = np.arange(ROWS) / HZ
GRAVITY = np.tile([0.0, 0.0, 1.0], (ROWS, 1))
G = 9.80665


def dates(spelling):
    return [
        (START + timedelta(seconds=s)).strftime(spelling.replace("%3f", f"{round(s % 1 * 1000):03}")) for s in SECONDS
    ]


def table(header, *columns, separator=","):
    cells = np.hstack([np.array(column, object).reshape(len(column), -1) for column in columns])
    return "".join(f"{line}\n" for line in [*filter(None, [header]), *(separator.join(map(str, row)) for row in cells)])


def zipped(members, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def gt3x_record(kind, second, payload):
    record = struct.pack("<BBIH", 0x1E, kind, round(START_MS / 1000) + second, len(payload)) + payload
    return record + bytes([reduce(xor, record) ^ 0xFF])


def twelve_bits(counts):
    digits = "".join(f"{value & 0xFFF:03x}" for value in counts[:, [1, 0, 2]].ravel())
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def gt3x(records, info="", more=None, **how):
    info = f"Sample Rate: 50\nAcceleration Scale: 256,0\n{info}"
    return zipped({"info.txt": info, "log.bin": b"".join(records), **(more or {})}, **how)


RECORDS = [gt3x_record(26, s, part.astype("<i2").tobytes()) for s, part in enumerate(np.split(COUNTS, ROWS // HZ))]


def ax6():
    """The sensor is set to 50 Hz. Its sectors hold 40 samples, gyroscope first, at 256 counts per g and ±2000 deg/s."""
    sectors = [b"MD\xfc\x03\x64".ljust(1024, b"\0")]
    for first in range(0, ROWS, 40):
        second = -(-first // HZ)
        stamp = 24 << 26 | 3 << 22 | 25 << 17 | 10 << 12 | second
        head = struct.pack(
            "<2sHHIIIHHBBBBhH", b"AX", 508, 0, 1, 0, stamp, 2 << 10, 0, 0, 0, 9, 0x62, second * HZ - first, 40
        )
        body = head + np.hstack([GYRO * 2**15 / 2000, COUNTS])[first : first + 40].round().astype("<i2").tobytes()
        sectors.append(body + struct.pack("<H", -int(np.frombuffer(body, "<u2").sum()) & 0xFFFF))
    return b"".join(sectors)


NS = [round(START_MS) * 10**6 + row * 20_000_000 for row in range(ROWS)]
ACTILIFE = (
    "--- Data File Created By ActiGraph GT3X+ ActiLife v6.13.3 date format dd/MM/yyyy at 50 Hz  Filter Normal ---\n"
    "Serial Number: X\nStart Time 10:00:00\nStart Date 25/03/2024\nEpoch Period (hh:mm:ss) 00:00:00\n-----\n"
)
AXES = "Accelerometer X,Accelerometer Y,Accelerometer Z"
GENEACTIV = "Device Type,GENEActiv\0\0\0\nMeasurement Frequency,50 Hz\n\nRange,-8 to 8\nAdditional information\n"
WRIST = "time,seconds_elapsed," + ",".join(
    f"{q}{a}" for q in ("rotationRate", "gravity", "acceleration") for a in "XYZ"
)
PHYPHOX = '"Time (s)",' + ",".join(f'"Acceleration {axis} (m/s^2)"' for axis in "xyz")
METAWEAR = "epoch (ms),time (01:00),elapsed (s),x-axis (g),y-axis (g),z-axis (g)"
XSENS = "sep=,\nStartTime: ,2024-03-25_18:00:00_000 GMT+8\n\n"
XSENS += "PacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z"
SHIMMER = ",".join(f"Shimmer_40AC_{sensor}_{a}_CAL" for sensor in ("Accel_LN", "Accel_WR", "Gyro") for a in "XYZ")
SHIMMER = f"Shimmer_40AC_Timestamp_Unix_CAL,{SHIMMER}\nms" + ",m/(s^2)" * 6 + ",deg/s" * 3
EPOCH_MS, ISO = (START_MS + 1000 * SECONDS).round().astype(int), dates("%Y-%m-%d %H:%M:%S.%3f")


def phone(values):
    return table("time,seconds_elapsed,z,y,x", NS, SECONDS, values[:, ::-1])


# Name: content, format, the size of 1 g, whether it has its date, and the size of 1 deg/s if it has a gyroscope.
TEXTS = {
    "ActiLife": (ACTILIFE + table(AXES, ACC), "ActiLife CSV", 1, True, None),
    "ActiLife without headings": (ACTILIFE + table("", ACC), "ActiLife CSV", 1, True, None),
    "ActiLife with times": (
        ACTILIFE + table(f"Timestamp,{AXES}", dates("%d/%m/%Y %H:%M:%S.%3f"), ACC),
        "ActiLife CSV",
        1,
        True,
        None,
    ),
    "GENEActiv": (GENEACTIV + table("", dates("%Y-%m-%d %H:%M:%S:%3f"), ACC, GRAVITY), "GENEActiv CSV", 1, True, None),
    "mHealth": (table("HEADER_TIME_STAMP,X,Y,Z", ISO, ACC), "mHealth CSV", 1, True, None),
    "Capture-24": (table("time,x,y,z,annotation", ISO, ACC, ["a;MET 2"] * ROWS), "Capture-24", 1, True, None),
    "wrist": (
        table(WRIST, NS, SECONDS, np.radians(GYRO), GRAVITY, ACC - GRAVITY),
        "Sensor Logger",
        1,
        True,
        np.pi / 180,
    ),
    "phyphox": (table(PHYPHOX, [f"{s:.9E}" for s in SECONDS], ACC * G), "phyphox", G, False, None),
    "MetaWear": (table(METAWEAR, EPOCH_MS, ISO, SECONDS, ACC), "MetaWear", 1, True, None),
    "Xsens, whose counter wraps": (
        table(XSENS, range(ROWS), (2**32 - 10**6 + 20_000 * np.arange(ROWS)) % 2**32, ACC * G, GYRO),
        "Xsens DOT",
        G,
        True,
        1,
    ),
    "Xsens MT": (
        "// Start Time: 0\n// Sample rate: 50.0Hz\n"
        + table("Counter,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z", (65_400 + np.arange(ROWS)) % 2**16, ACC * G, GYRO),
        "Xsens MT Manager",
        G,
        False,
        1,
    ),
    "Empatica": (table("", [[START_MS / 1000] * 3, [50.0] * 3, *(64 * ACC)]), "Empatica E4", 64, True, None),
    "Physics Toolbox": (
        table("time,gFx,gFy,gFz,ax,ay,az,wx,wy,wz", SECONDS, ACC, G * (ACC - GRAVITY), GYRO),
        "Physics Toolbox",
        1,
        False,
        1,
    ),
    "Shimmer": (
        table(SHIMMER, EPOCH_MS, G * GRAVITY, G * ACC, GYRO),
        "Shimmer CSV",
        G,
        True,
        1,
    ),
    "a start and a rate": (
        "Start time: 2024-03-25 10:00:00\nSampling frequency (Hz): 50\n" + table("x,y,z", ACC),
        "a table",
        1,
        True,
        None,
    ),
    "ankle and wrist": (
        table("time," + ",".join(f"{at}Acc_{a}" for at in ("ankle", "wrist") for a in "xyz"), ISO, GRAVITY, ACC),
        "a table",
        1,
        True,
        None,
    ),
    "a trailing comma": (table("time,x,y,z,n", ISO, COUNTS, range(ROWS), [""] * ROWS), "a table", 256, True, None),
    "no header, counts and seconds": (table("", SECONDS, COUNTS, [21] * ROWS), "a table", 256, False, None),
    "raw beside calibrated": (
        table("Timestamp,X,Y,Z,X,Y,Z\nCAL,RAW,RAW,RAW,CAL,CAL,CAL\nms,,,,g,g,g", EPOCH_MS, COUNTS, ACC),
        "a table",
        1,
        True,
        None,
    ),
    "no header, and a gyroscope": (table("", ISO, ACC, GYRO), "a table", 1, True, 1),
    "no header, and the gyroscope first": (table("", ISO, GYRO, ACC), "a table", 1, True, 1),
    "no header, and light and heat": (table("", ISO, ACC, np.abs(GYRO)), "a table", 1, True, None),
    "no header": (table("", EPOCH_MS / 1000, ACC), "a table", 1, True, None),
    "units in headings": (
        table("t [ms],aX [mg],aY [mg],aZ [mg],gX (°/s),gY (°/s),gZ (°/s)", 1000 * SECONDS, 1000 * ACC, GYRO),
        "a table",
        1000,
        False,
        1,
    ),
    "µs from the start": (
        table("timestamp,accel_x,accel_y,accel_z", 1e6 * SECONDS, COUNTS),
        "a table",
        256,
        False,
        None,
    ),
    "date beside time": (
        table("Date,Time,X,Y,Z", dates("%d.%m.%Y"), dates("%H:%M:%S.%3f"), ACC),
        "a table",
        1,
        True,
        None,
    ),
    "user acceleration": (
        table(
            "time," + ",".join(f"{q}.{a}" for q in ("gravity", "userAcceleration") for a in "xyz"),
            SECONDS,
            GRAVITY,
            ACC - GRAVITY,
        ),
        "a table",
        1,
        False,
        None,
    ),
}
PHONE = {
    "Accelerometer.csv": phone(G * (ACC - GRAVITY)),
    "Gravity.csv": phone(G * GRAVITY),
    "Gyroscope.csv": phone(GYRO),
}
PHYPHOX_EXPORT = {
    "Accelerometer.csv": TEXTS["phyphox"][0],
    "Gyroscope.csv": table('"Time (s)","X (rad/s)","Y (rad/s)","Z (rad/s)"', SECONDS, GYRO),
    "meta/time.csv": f'"event","experiment time","system time"\n"START",0.000000000E0,{START_MS / 1000:.3f},"text"\n',
}
OLD_INFO = f"Serial Number: MOS1\nSample Rate: 50\nStart Date: {621_355_968 * 10**9 + round(START_MS) * 10_000}\n"
PACKED_RECORDS = [gt3x_record(0, s, twelve_bits(part)) for s, part in enumerate(np.split(COUNTS, ROWS // HZ))]
BINARIES = {
    "gt3x": (gt3x(RECORDS), "ActiGraph .gt3x", 1, True, None),
    "gt3x of twelve bits": (gt3x(PACKED_RECORDS), "ActiGraph .gt3x", 1, True, None),
    "old gt3x": (zipped({"info.txt": OLD_INFO, "activity.bin": twelve_bits(COUNTS)}), "ActiGraph .gt3x", 1, True, None),
    "AX6": (ax6(), "Axivity .cwa", 1, True, 1),
    "Sensor Logger zip": (zipped(PHONE), "Sensor Logger", G, True, 1),
    "a user's phyphox experiment": (
        zipped(
            {
                "a.csv": table("time,Gravity x,Gravity y,Gravity z", SECONDS, G * GRAVITY),
                "b.csv": table("gyr_time,gyrX,gyrY,gyrZ,acc_time,accX,accY,accZ", SECONDS, GYRO, SECONDS, G * ACC),
                "meta/time.csv": PHYPHOX_EXPORT["meta/time.csv"],
            }
        ),
        "phyphox",
        G,
        True,
        1,
    ),
    "Empatica zip": (zipped({"ACC.csv": TEXTS["Empatica"][0], "HR.csv": "1\n2\n"}), "Empatica E4", 64, True, None),
    "a zip with a file for each sensor": (
        zipped(
            {
                f"p_{name}.txt": table("time,x,y,z", ISO, v)
                for name, v in {"ACC": ACC, "GYRO": GYRO, "MAGN": ACC}.items()
            }
        ),
        "a table",
        1,
        True,
        1,
    ),
    "phyphox zip": (zipped(PHYPHOX_EXPORT), "phyphox", G, True, 1),
}


def as_spreadsheet(text):
    """Semicolons, decimal commas and rows of one length."""
    rows = [line.split(",") for line in text.replace("\0", "").splitlines()]
    cells = [[c.replace(".", ",") if c.count(".") == 1 and c[0] in "-0123456789" else c for c in row] for row in rows]
    return "".join(";".join(row + [""] * (max(map(len, rows)) - len(row))) + "\r\n" for row in cells).encode("cp1252")


SAVINGS = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "Windows": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "spreadsheet": as_spreadsheet,
}


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (path := tmp_path / "any.name").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_recording(path, options=ReadOptions(**options))

    return read


def check(recording, name, one_g, has_date, one_dps):
    assert recording.origin.format == name
    np.testing.assert_allclose(recording.acc.T / one_g, ACC, atol=1e-6)
    np.testing.assert_allclose(recording.time_ms - START_MS * has_date, 1000 * SECONDS, atol=0.01)
    assert counts_per_g(recording) == pytest.approx(one_g, rel=0.02)
    assert damage(recording) == []
    if one_dps:
        np.testing.assert_allclose(recording.gyro.T / one_dps, GYRO, atol=1e-4)
    else:
        assert recording.gyro is None


@pytest.mark.parametrize("saving", SAVINGS)
@pytest.mark.parametrize("name", TEXTS)
def test_text_formats_however_they_are_saved(read, name, saving):
    check(read(SAVINGS[saving](TEXTS[name][0])), *TEXTS[name][1:])


@pytest.mark.parametrize("name", BINARIES)
def test_binary_formats_and_archives(read, name):
    check(read(BINARIES[name][0]), *BINARIES[name][1:])


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (table("", ACC), {"rate_hz": HZ}),
        (table("n,p,q,r", range(ROWS), ACC[:, ::-1]), {"columns": ("r", "Q", "p"), "rate_hz": HZ}),
        (table("", ACC, SECONDS, separator="   "), {"columns": ("4", "1", "2", "3")}),
        (table("time,x,y,z", range(ROWS), ACC), {"rate_hz": HZ}),
    ],
    ids=["rate", "names", "numbers", "a counter for a time"],
)
def test_columns_and_rate(read, text, options):
    with pytest.raises(WearsegError, match=r"--columns|--rate"):
        read(text)
    check(read(text, **options), "a table", 1, False, None)


def test_empatica_s_first_lines_are_no_samples_with_columns_either(read):
    check(read(TEXTS["Empatica"][0], columns=("1", "2", "3"), rate_hz=HZ), "a table", 64, True, None)


@pytest.mark.parametrize("kind", ["naive", "zoned", "epoch"])
def test_parquet(read, monkeypatch, kind):
    arrow, parquet = pytest.importorskip("pyarrow"), pytest.importorskip("pyarrow.parquet")
    monkeypatch.setattr("wearseg.reading.formats.parquet._BATCH_ROWS", 250)
    types = {"naive": arrow.timestamp("ns"), "zoned": arrow.timestamp("ns", "+08:00"), "epoch": arrow.int64()}
    columns = {
        "tags": [[1, 2]] * ROWS,
        "note": ["a\nb"] * ROWS,
        "time": arrow.array(NS, types[kind]),
        **dict(zip("xyz", ACC.T, strict=True)),
    }
    parquet.write_table(arrow.table(columns), data := io.BytesIO())
    check(read(data.getvalue()), "Parquet", 1, True, None)


def test_slices_of_a_cwa_file_join_up(read, monkeypatch):
    monkeypatch.setattr("wearseg.reading.formats.axivity._SLICE_BYTES", 2048)
    check(read(BINARIES["AX6"][0]), *BINARIES["AX6"][1:])


def test_a_time_zone_places_a_local_clock(read):
    assert read(TEXTS["mHealth"][0], time_zone="+08:00").time_ms[0] == START_MS - 8 * 3_600_000


@pytest.mark.parametrize(
    "times",
    [
        np.array(ISO, "datetime64[ns]"),
        [datetime.fromisoformat(text) for text in ISO],
        [datetime.fromtimestamp(ms / 1000, timezone(timedelta(hours=8))) for ms in EPOCH_MS],
    ],
)
def test_arrays_with_datetimes(times):
    np.testing.assert_allclose(Recording.from_arrays(times, ACC).time_ms - START_MS, 1000 * SECONDS, atol=0.01)


REFUSALS = {
    "activity counts for epochs of 00:01:00": ACTILIFE.replace("00:00:00", "00:01:00") + table("", COUNTS),
    "activity counts .axis1": table("timestamp,axis1,axis2,axis3", ISO, COUNTS),
    "epoch summaries .ENMO": table("time,ENMO,anglez", ISO, ACC[:, :2]),
    "GENEActiv's epoch summaries": GENEACTIV + table("", ISO, ACC, ACC, ACC, ACC[:, :2]),
    "gyroscope and no accelerometer": table(METAWEAR.replace("(g)", "(deg/s)"), EPOCH_MS, ISO, SECONDS, GYRO),
    "without raw signal": gt3x([gt3x_record(2, 0, b"12")]),
    "rounded to 1.71E": table("time,x,y,z", ["1.71136E+12"] * ROWS, ACC),
    "two columns for x .left_acc_x and right_acc_x": table(
        "time," + ",".join(f"{side}_acc_{a}" for side in ("left", "right") for a in "xyz"), ISO, ACC, ACC
    ),
    "no header line": table("time,acc_x_mean,acc_y_mean,acc_z_mean", ISO, ACC),
    "no known export of one recording": zipped({"a.csv": TEXTS["mHealth"][0], "b.csv": TEXTS["mHealth"][0]}),
    "is JSON": json.dumps([{"x": 1, "y": 2, "z": 3}] * 50, indent=1),
    "is an EDF": b"0".ljust(168) + b"25.03.2410.00.00" + bytes(900),
    "is a Garmin FIT": b"\x0e\x20\x0a\x08\x00\x01\x00\x00.FIT" + bytes(900),
    "is an Avro": b"Obj\x01\x04\x16avro.schema" + bytes(900),
    "is a WAV": b"RIFF\x24\x08\x00\x00WAVEfmt " + bytes(900),
    "Parquet file": b"PAR1" + bytes(range(200)),
    "is a workbook": zipped({"xl/workbook.xml": "", "xl/styles.xml": ""}),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_what_is_no_raw_signal_is_named(read, cause):
    with pytest.raises(WearsegError, match=cause):
        read(REFUSALS[cause])


def test_linear_acceleration_is_flagged(read):
    assert not holds_gravity(read(TEXTS["phyphox"][0].replace("Acceleration", "Linear Acceleration")))


def test_idle_sleep_is_stillness_but_charging_is_not(read):
    asleep, plugged_in = gt3x_record(3, 4, b"\x08"), gt3x_record(26, 9, b"\x5a")
    recording = read(gt3x([*RECORDS[:4], asleep, *RECORDS[8:9], plugged_in, *RECORDS[11:]]))
    np.testing.assert_array_equal(recording.acc[:, 200:400].T, np.tile(ACC[199], (200, 1)))
    assert len(recording.time_ms) == ROWS - 2 * HZ


@pytest.mark.parametrize(("zone", "is_warned"), [(None, False), ("America/St_Johns", False), ("Europe/Oslo", True)])
def test_a_gt3x_file_s_stated_offset_holds(read, zone, is_warned):
    """St John's was at -03:30 in winter, when this device was set, and at -02:30 on the day of the recording."""
    recording = read(gt3x(RECORDS, "TimeZone: -03:30:00\nSerial Number: TAS7\n"), time_zone=zone)
    assert recording.time_ms[0] == START_MS + 3.5 * 3_600_000
    assert (recording.origin.device, recording.origin.serial) == ("ActiGraph", "TAS7")
    assert any("UTC-03:30" in warning for warning in damage(recording)) == is_warned


@pytest.mark.parametrize(("serial", "expected"), [("MOS2", ACC[:, [1, 0, 2]] * [1, -1, 1]), ("TAS1", ACC)])
def test_the_axes_of_one_firmware_are_turned_back(read, serial, expected):
    recording = read(gt3x(RECORDS, f"Serial Number: {serial}\nFirmware: 1.6.0\n"))
    np.testing.assert_array_equal(recording.acc.T, expected)


def test_an_uncalibrated_gt3x_file_is_calibrated_or_refused(read):
    stored = {"isCalibrated": False, "calibrationMethod": 2, "offsetX_50": 20, "offsetY_50": -30, "offsetZ_50": 50}
    stored |= {
        f"sensitivity{pair}_50": 20_000 if pair[0] == pair[1] else 0 for pair in ("XX", "YY", "ZZ", "XY", "XZ", "YZ")
    }

    def with_calibration(**changes):
        return read(gt3x(RECORDS, more={"calibration.json": json.dumps(stored | changes)}))

    np.testing.assert_allclose(with_calibration().acc.T, (COUNTS - [20, -30, 50]) / 200, atol=1e-6)
    np.testing.assert_allclose(with_calibration(isCalibrated=True).acc.T, ACC)
    with pytest.raises(WearsegError, match="scale is not known"):
        with_calibration(calibrationMethod=3)


def geneactiv(notes):
    lines = [b"Device Identity", b"Device Unique Serial Code:07", b"Time Zone:GMT +01:00"]
    lines += [b"Config Time:2024-03-01 09:00:00:000", b"Subject Notes:" + notes, b"Calibration Data"]
    lines += [axis + value for axis in (b"x", b"y", b"z") for value in (b" gain:25600", b" offset:0")]
    lines += [b"Memory Status", b"Number of Pages:2", b""]
    for page, counts in enumerate(np.split(COUNTS & 0xFFF, 2)):
        lines += [b"Recorded Data", b"Device Unique Serial Code:07", b"Sequence Number:%d" % page]
        lines += [b"Page Time:2024-03-25 10:00:%02d:000" % (6 * page), b"Unassigned:", b"Temperature:30.0"]
        lines += [b"Battery voltage:4.1", b"Device Status:Recording", b"Measurement Frequency:50.0"]
        lines.append(b"".join(b"%03X%03X%03X000" % tuple(sample) for sample in counts))
    return b"\r\n".join([*lines, b""])


@pytest.mark.parametrize("notes", ["左手".encode("gbk"), b"left\r\nRecorded Data\r\nx gain:1\r\nNumber of Pages:9"])
def test_what_is_typed_into_a_geneactiv_header_does_no_harm(read, notes):
    check(read(geneactiv(notes), time_zone="UTC"), "GENEActiv .bin", 1, True, None)


@pytest.mark.parametrize(("zone", "hours"), [(None, 1), ("Europe/London", 0), ("Asia/Shanghai", 1)])
def test_a_zone_corrects_a_geneactiv_s_offset_by_an_hour_at_most(read, zone, hours):
    recording = read(geneactiv(b""), time_zone=zone)
    assert recording.time_ms[0] == START_MS - hours * 3_600_000
    assert bool(recording.origin.warnings) == (zone == "Asia/Shanghai")


@pytest.mark.parametrize(("metadata", "sign"), [("ios,false", -1), ("ios,true", 1), ("android,false", 1)])
def test_sensor_logger_has_one_sign_on_every_platform(read, metadata, sign):
    recording = read(zipped({**PHONE, "Metadata.csv": f"version,platform,standardisation\n3,{metadata}\n"}))
    np.testing.assert_allclose(recording.acc.T, sign * G * ACC, atol=1e-5)
    np.testing.assert_allclose(recording.gyro.T, GYRO, atol=1e-4)


def test_a_pause_in_phyphox_is_a_gap(read, tmp_path):
    events = (
        PHYPHOX_EXPORT["meta/time.csv"] + f'"PAUSE",6E0,{START_MS / 1000 + 6}\n"START",6E0,{START_MS / 1000 + 66}\n'
    )
    export = {**PHYPHOX_EXPORT, "meta/time.csv": events}
    zipfile.ZipFile(io.BytesIO(zipped(export))).extractall(tmp_path)
    (tmp_path / "export.zip").write_bytes(zipped(export))
    for name, columns in product(("export.zip", "Accelerometer.csv"), (None, ("1", "2", "3", "4"))):
        recording = read_recording(tmp_path / name, options=ReadOptions(columns=columns))
        np.testing.assert_allclose(recording.time_ms - START_MS, 1000 * (SECONDS + 60 * (SECONDS >= 6)), atol=0.01)


def corrupted(data, at):
    return data[:at] + bytes([data[at] ^ 0x55]) + data[at + 1 :]


DAMAGED = {
    "cut gzip": gzip.compress(TEXTS["mHealth"][0].encode())[:-900],
    "cut zip": gt3x(RECORDS)[:-900],
    "cut stored zip": gt3x(RECORDS, method=zipfile.ZIP_STORED)[:-900],
    "bad record": gt3x([*RECORDS[:5], corrupted(RECORDS[5], 6), *RECORDS[6:]]),
    "cut cwa": ax6()[:-700],
    "bad sector": corrupted(ax6(), 3000),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_a_damaged_file_gives_what_is_valid_and_says_what_is_lost(read, name):
    recording = read(DAMAGED[name])
    rows = ((recording.time_ms - START_MS) * HZ / 1000).round().astype(int)
    assert ROWS / 3 < len(rows) < ROWS
    np.testing.assert_array_equal(recording.acc.T, ACC[rows])
    assert "lost" in damage(recording)[0]


@given(st.sampled_from([*BINARIES, "ActiLife", "Xsens, whose counter wraps"]), st.integers(0, 2**32))
def test_any_damage_gives_a_result_or_a_message(tmp_path_factory, name, seed):
    rng, data = np.random.default_rng(seed), {**TEXTS, **BINARIES}[name][0]
    data = bytearray(data.encode() if isinstance(data, str) else data)
    for at in rng.integers(0, rng.choice([200, len(data)]), 3):
        data[at : at + rng.integers(4)] = rng.bytes(rng.integers(4))
    (path := tmp_path_factory.getbasetemp() / "damaged").write_bytes(data)
    try:
        assert np.isfinite(read_recording(path).acc).all()
    except WearsegError as error:
        assert error.source == str(path)


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"a.csv": data})], ids=["gzip", "zip"])
def test_an_archive_that_unpacks_too_far_is_refused_unparsed(read, monkeypatch, pack):
    monkeypatch.setattr("wearseg.support.text.MAX_FILE_BYTES", 3 << 20)
    monkeypatch.setattr("wearseg.reading.tabular.rows.Fields", None)
    with pytest.raises(WearsegError, match="unpacks to more than the limit"):
        read(pack(TEXTS["mHealth"][0].encode() + b"2024-03-25 10:00:00.000,0,0,1\n" * 200_000))


@pytest.fixture
def folder(tmp_path):
    files = {
        "a.gt3x": gt3x(RECORDS),
        "b.csv.gz": gzip.compress(TEXTS["mHealth"][0].encode()),
        "c_Accelerometer_50.000Hz.csv": TEXTS["MetaWear"][0].encode(),
        "c_Gyroscope_25.000Hz.csv": table(
            METAWEAR.replace("(g)", "(deg/s)"), EPOCH_MS[::2], ISO[::2], SECONDS[::2], GYRO[::2]
        ).encode(),
        **{f"d/{name}": text.encode() for name, text in PHONE.items()},
        "notes.md": b"nothing",
    }
    (tmp_path / "d").mkdir()
    for name, data in files.items():
        (tmp_path / name).write_bytes(data)
    return tmp_path


def test_a_folder_of_devices(folder):
    found = DataReader(dst=folder).read_data()
    assert (list(found), found.skipped) == (["a", "b", "c_Accelerometer_50.000Hz", "d"], [])
    assert list(find_recordings(folder / "d")) == ["d"]
    check(read_recording(found.paths["d"]), "Sensor Logger", G, True, 1)
    for name in ("c_Accelerometer_50.000Hz.csv", "c_Gyroscope_25.000Hz.csv"):
        np.testing.assert_allclose(read_recording(folder / name).gyro.T[::2], GYRO[::2])


def test_a_device_s_other_sensors_are_no_people(tmp_path):
    sensors = {"Linear Acceleration": ACC - GRAVITY, "Gravity": GRAVITY, "Gyroscope": GYRO, "Magnetometer": ACC}
    for sensor, values in sensors.items():
        text = table("Epoch,Timestamp,Elapsed (s),X,Y,Z", EPOCH_MS, ISO, SECONDS, values)
        (tmp_path / f"gravity test_{sensor}.csv").write_text(text)
    found = find_recordings(tmp_path)
    assert list(found) == ["gravity test_Linear Acceleration"]
    assert [error.cause for error in found.skipped] == ["holds another sensor and no accelerometer"]
    check(read_recording(found.paths["gravity test_Linear Acceleration"]), "MetaWear", 1, True, 1)


@pytest.mark.parametrize("name", ["anna_acc_gyro", "gravity_study_p1", "Mag_01"])
def test_alone_and_with_gravity_a_table_is_acceleration_whatever_its_name(tmp_path, name):
    (tmp_path / f"{name}.csv").write_text(table("time,x,y,z", ISO, ACC))
    check(read_recording(tmp_path / f"{name}.csv"), "a table", 1, True, None)


def test_beside_the_watch_s_files_no_other_file_is_a_person(folder):
    (folder / "p.txt").write_bytes(table("ACC_TIME,ACC_X,ACC_Y,ACC_Z", EPOCH_MS, COUNTS).encode())
    (folder / "backup.txt.gz").write_bytes(gzip.compress((folder / "p.txt").read_bytes()))
    found = DataReader(folder).read_data()
    assert list(found) == ["p"]
    assert {"a.gt3x", "backup.txt.gz"} <= {Path(error.source).name for error in found.skipped}


def test_a_file_that_breaks_a_reader_costs_no_other(folder, monkeypatch):
    monkeypatch.setattr("wearseg.reading.formats.gt3x._read_info", None)
    found = DataReader(folder).read_data()
    assert (len(found), [Path(error.source).name for error in found.skipped]) == (3, ["a.gt3x"])


def test_inspect_says_format_units_and_clock(folder, capsys):
    main(["inspect", str(folder / "a.gt3x")])
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("ActiGraph .gt3x", "acceleration in g", "local time"))


REAL = {
    "daily/ax3_sample.cwa": (58_800, 197.2, 1),
    "daily/example_geneactiv.bin": (27_300, 60, 1),
    "daily/nwt_recording.gt3x": (30_000, 100, 1),
    "daily/small.gt3x": (1_467_810, 30, 1),
    "daily/geneactiv_export.csv": (19_200, 100, 1),
    "daily/ax3_unix_timestamps.csv": (17_399, 98.9, 1),
    "daily/mims_sample_input.csv": (5000, 80, 1),
    "imu/WristMotion.csv": (1702, 99.5, 1),
    "imu/phyphox_jumping.csv": (29_466, 99.8, G),
    "imu/metawear_acc.csv": (434, 12.5, 1),
    "imu/xsens_dot.csv": (1953, 120, G),
    "more/activpal3.csv": (5000, 20, 1),
    "more/e4_ACC.csv": (2998, 32, 64),
    "more/phyphox_custom.zip": (1000, 5, G),
    "more/physics_toolbox.csv": (1940, 44, 1),
    "more/shimmer_devicely.csv": (90, 51.2, G),
    "more/skdh.parquet": (10_360, 98.4, 1),
    "more/xsens_mt1.txt": (953, 50, G),
}


@pytest.mark.parametrize("name", REAL)
def test_real_files(real_data, name):
    recording, (rows, rate_hz, one_g) = read_recording(real_data / "devices" / name), REAL[name]
    assert (len(recording.time_ms), damage(recording)) == (rows, [])
    assert (recording.rate_hz, counts_per_g(recording)) == pytest.approx((rate_hz, one_g), rel=0.02)
    if name.startswith("daily"):
        assert (
            reduce_pieces(real_data / "devices" / name, lambda pieces: sum(map(len, pieces)), ReadOptions()).value
            == rows
        )


def test_a_gt3x_file_equals_actilife_s_export(real_data):
    stem = real_data / "devices/daily/TAS1H30182785_2019-09-17"
    ours, export = (
        read_recording(f"{stem}.gt3x"),
        read_recording(f"{stem}.csv.gz", options=ReadOptions(time_zone="-04:00")),
    )
    np.testing.assert_allclose(ours.time_ms, export.time_ms, rtol=0, atol=0.01)
    np.testing.assert_allclose(ours.acc, export.acc, atol=0.00051)  # The export has three decimals.


def test_a_calibrated_archive_equals_its_export(real_data):
    ours, export = (read_recording(real_data / "devices/more" / n) for n in ("wrist.agdc", "wrist_agdc_calibrated.csv"))
    np.testing.assert_allclose(ours.acc, export.acc, atol=1e-6)


def test_a_cut_geneactiv_file_counts_its_lost_pages(real_data, read):
    recording = read((real_data / "devices/daily/example_geneactiv.bin").read_bytes()[:-5000])
    assert (len(recording.time_ms), damage(recording)[0][:11]) == (89 * 300, "2 of its 91")
