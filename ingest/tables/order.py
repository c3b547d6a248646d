"""Time that steps backward within a file."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from barstress.ingest.readings import FileRejectedError, Report
from barstress.ingest.tables.timestamps import SECOND_NS
from barstress.ingest.units import duration, to_datetime
from barstress.models.arrays import IntArray


@dataclass
class TimeOrder:
    """Follows each clock or crack of one file. Its fields go into the state for resuming."""

    # By clock or crack: the first and the last time.
    ends: dict[str, list[int]] = field(default_factory=dict)
    forward: int = 0
    backward: int = 0
    # The first step back as (from, to, line), and the first that returns to the file's start.
    first_step: tuple[int, int, int | None] | None = None
    restart_line: int | None = None

    def see(
        self,
        key: str,
        time_ns: IntArray,
        line_of: Callable[[int], int] | None = None,
        relative: bool = False,
    ) -> None:
        """`relative` times count from a start that the file does not give."""
        if not len(time_ns):
            return
        first_ns, last_ns = self.ends.get(key) or (int(time_ns[0]),) * 2
        self.ends[key] = [first_ns, int(time_ns[-1])]
        if time_ns[0] >= last_ns and not (time_ns[1:] < time_ns[:-1]).any():
            self.forward += (len(time_ns) - 1 + int(time_ns[0] > last_ns)) * int(
                time_ns[-1] > last_ns
            )
            return
        before = np.append(last_ns, time_ns[:-1])
        back = np.flatnonzero(time_ns < before)
        self.forward += int(np.count_nonzero(time_ns > before))
        self.backward += len(back)
        if self.first_step is None:
            row = back[0]
            line = None if line_of is None else line_of(int(row))
            self.first_step = int(before[row]), int(time_ns[row]), line
        # A step of most of the time so far is a stopwatch that was started again.
        whole = before[back] - time_ns[back] > 0.5 * (before[back] - first_ns)
        restarts = back[whole & (before[back] > first_ns)]
        if relative and line_of and len(restarts) and self.restart_line is None:
            self.restart_line = line_of(int(restarts[0]))

    def finish(self, report: Report) -> None:
        if self.first_step is None:
            return
        if not self.forward:
            report.notes.append("The newest row comes first. Readings were put in order of time.")
            return
        # In shuffled rows, every other step goes back.
        if self.restart_line is not None and self.forward > 3 * self.backward:
            raise FileRejectedError(
                "the elapsed time starts again here, so the file holds several recordings and "
                "they would be mixed. Split it at this line, and give each part its start.",
                self.restart_line,
            )
        from_ns, to_ns, line = self.first_step
        step_s = (from_ns - to_ns) / SECOND_NS
        count = "once" if self.backward == 1 else f"{self.backward:,} times, first"
        place = (
            f"at {to_datetime(from_ns):%Y-%m-%d %H:%M:%S} UTC"
            if line is None
            else f"on line {line}"
        )
        advice = "A clock was set back, or rows are repeated or out of order"
        if self.backward == 1 and 1800 <= step_s <= 3600 and self.restart_line is None:
            advice = "If the clocks went back for winter, set timezone"
        report.notes.append(
            f"Time steps backward {count} {place}, by {duration(step_s)}. Readings were put in "
            f"order of time. {advice}."
        )
