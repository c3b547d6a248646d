"""A script that unpacks FOLDER/file into arrays of x and y, and prints the channels as JSON."""

import json
import sys
from pathlib import Path
from typing import Any

_SINGLE_PRECISION = 7


def unpack(folder: Path) -> list[dict[str, Any]]:
    from imctermite import ImcTermite

    file, channels = ImcTermite(folder / "file"), []
    for number, about in enumerate(file.get_channels_metadata()):
        is_single = about.y_numeric_type == _SINGLE_PRECISION and about.y_factor == 1
        stored_as, length = "f4" if is_single and not about.y_offset else "f8", 0
        with (folder / f"x{number}").open("wb") as x, (folder / f"y{number}").open("wb") as y:
            for chunk in file.iter_channel_numpy(about.uuid) if about.kind == "numeric" else ():
                x.write(chunk["x"].astype("f8").tobytes())
                y.write(chunk["y"].astype(stored_as).tobytes())
                length += len(chunk["y"])
        channels.append(
            {"name": about.name, "unit": about.y_unit, "x_unit": about.x_unit, "length": length}
            | {"x": f"x{number}", "y": f"y{number}", "stored_as": stored_as}
            | {"start_s": about.absolute_trigger_time}
        )
    return channels


if __name__ == "__main__":
    sys.stdout.write("\n" + json.dumps(unpack(Path(sys.argv[1]))))
