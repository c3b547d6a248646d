"""Made-up binary logger files, written from the descriptions of their formats."""

import io
import struct

import numpy as np
from nptdms import ChannelObject, TdmsWriter

# 2026-03-01 00:00 on each format's own clock.
CAMPBELL_S, IMC_S, CATMAN_DAY = 1_141_171_200, 1_456_790_400, 46_082


def tob1(fields, records):
    """`fields` are (name, unit, type), and each record is its seconds and its packed values."""
    clock = [("SECONDS", "SECONDS", "ULONG"), ("NANOSECONDS", "NANOSECONDS", "ULONG")]
    names, units, types = zip(*clock, ("RECORD", "RN", "ULONG"), *fields, strict=True)
    rows = [("TOB1", "Bridge", "CR1000X", "1", "Std.06", "CPU:a.CR1X", "7", "Cracks")]
    rows += [names, units, [""] * len(names), types]
    header = "".join(",".join(f'"{cell}"' for cell in row) + "\r\n" for row in rows)
    return header.encode() + b"".join(
        struct.pack("<III", CAMPBELL_S + int(seconds), round(seconds % 1 * 1e9), number) + values
        for number, (seconds, values) in enumerate(records)
    )


def catman_bin(*channels):
    """Each channel is (name, unit, dt in ms, bytes a value, values)."""

    def text(value, length_as="h"):
        return struct.pack(f"<{length_as}", len(value)) + value.encode("cp1252")

    header = text("a comment") + text("") * 32 + struct.pack("<hi", len(channels), 0)
    header += bytes(4 * len(channels) + 4)
    data = b""
    for number, (name, unit, dt_ms, size, values) in enumerate(channels):
        settings = bytearray(struct.pack("<dd", CATMAN_DAY, dt_ms).ljust(148, b"\0"))
        settings[140] = {8: 0, 4: 1, 2: 2}[size]
        header += struct.pack("<hi", number, len(values)) + text(name) + text(unit) + text("")
        header += struct.pack("<hhdi", 0, 8, CATMAN_DAY, 148) + settings
        header += bytes(5) + text("") + text("sensor", "i")
        if size == 2:
            data += struct.pack("<dd", min(values), max(values))
            values = np.rint((np.array(values) - min(values)) / np.ptp(values) * 32_767)
        data += np.array(values, {8: "<f8", 4: "<f4", 2: "<u2"}[size]).tobytes()
    return struct.pack("<hi", 5012, 6 + len(header)) + header + data


def imc(name, unit, step_s, values, x_unit="s"):
    def key(letters, version, body):
        body = body if isinstance(body, bytes) else body.encode()
        return f"|{letters},{version},{len(body)},".encode() + body + b";"

    data = np.array(values, "<f4").tobytes()
    return b"".join(
        [
            b"|CF,2,1,1;|CK,1,3,1,1;",
            key("NO", 1, "0,7,made up,0,"),
            key("CG", 1, "1,1,1"),
            key("CD", 2, f"{step_s},1,{len(x_unit)},{x_unit},0,0,0,0.0,1"),
            key("NT", 1, "1,1,1980,0,0,0.0"),
            key("CC", 1, "1,1"),
            key("CP", 1, "1,4,7,32,0,0,1,0"),
            key("CR", 1, f"0,1.0,0.0,1,{len(unit)},{unit}"),
            key("CN", 1, f"0,0,0,{len(name)},{name},0,"),
            key("Cb", 1, f"1,0,1,1,0,{len(data)},0,{len(data)},1,0.0,{IMC_S}.0,"),
            key("CS", 1, b"1," + data),
        ]
    )


def tdms(*segments):
    """Each segment is a list of (name, values, properties)."""
    out = io.BytesIO()
    with TdmsWriter(out) as writer:
        for segment in segments:
            writer.write_segment([ChannelObject("g", n, np.array(v), p) for n, v, p in segment])
    return out.getvalue()
