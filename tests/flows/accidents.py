"""What the tests of accidents share."""

import time
from datetime import UTC, datetime, timedelta

from barstress.flows.alerts.acknowledging import acknowledge
from barstress.flows.store.withdraw import reinstate_file, withdraw_file
from barstress.flows.views.files import file_rows
from barstress.flows.workspace import Workspace
from tests.sites import viewing

CALM, OVERLOAD = [0.1, 0.101, 0.1, 0.102, 0.1], [0.1, 0.101, 0.45, 0.102, 0.1]


def now():
    return datetime.fromtimestamp(time.time_ns() // 10**9, UTC)


def new_year(year):
    return datetime(year, 1, 1, tzinfo=UTC)


def rows(start, widths, interval_s=1):
    times = (start + timedelta(seconds=number * interval_s) for number in range(len(widths)))
    return "".join(f"{at.isoformat()},{width}\n" for at, width in zip(times, widths, strict=True))


def dated(start, widths, interval_s=1):
    return "time,C1 [mm]\n" + rows(start, widths, interval_s)


def let_time_go_by(monkeypatch, **span):
    before, step_ns = time.time_ns, int(timedelta(**span).total_seconds()) * 10**9
    monkeypatch.setattr(time, "time_ns", lambda: before() + step_ns)


def alerts_of(result):
    return {alert.kind: alert for alert in result.alerts}


def add(bridge, name, content):
    bridge.put(name, content)
    return bridge.run()


def decide(bridge, decision, file_id):
    with Workspace.open(bridge.settings) as workspace:
        decision(workspace, "bridge", file_id)
    return bridge.run()


def withdraw(bridge, file_id):
    return decide(bridge, withdraw_file, file_id)


def reinstate(bridge, file_id):
    return decide(bridge, reinstate_file, file_id)


def take_note(bridge, alert):
    with Workspace.open(bridge.settings) as workspace:
        acknowledge(workspace, alert.id)
    return bridge.run()


def records(bridge):
    with viewing(bridge) as (session, site):
        return file_rows(session, site)[::-1]
