"""Alerts that are raised and delivered step by step."""

import time

from sqlalchemy import update

from barstress.db.tables.alerts import Notification
from barstress.flows.alerts.delivering import deliver_due, undelivered
from barstress.flows.alerts.raising import reconcile
from barstress.flows.results import Finding
from barstress.flows.store.register import register_site
from barstress.flows.workspace import get_structure
from barstress.ingest.site.file import load_site
from tests.durability.installations import all_rows
from tests.durability.receivers import notify
from tests.sites import SITE, START


class Service:
    """Raises alerts without a run, which would deliver them at once."""

    def __init__(self, bridge, workspace):
        self.bridge, self.workspace = bridge, workspace

    def targets(self, *tables):
        self.bridge.describe(SITE + "".join(t if "[[" in t else notify(t) for t in tables))
        register_site(self.workspace, self.bridge.site_path, load_site(self.bridge.site_path))

    def stand(self, cracks, severity="critical"):
        found = [
            Finding(
                kind="stress",
                severity=severity,
                crack=f"C{number}",
                value=400 + number,
                limit=400,
                time=START,
                message=f"Stress at C{number} is high.",
            )
            for number in range(1, cracks + 1)
        ]
        self.find(*found)

    def find(self, *findings):
        with self.workspace.database.writing("bridge") as session:
            reconcile(session, get_structure(session, "bridge")[1], findings)

    def one(self, kind, value=None, severity="critical", **more):
        """Makes this the only finding, and delivers."""
        about = {"crack": "C1", "time": START, "message": "It is so.", **more}
        self.find(Finding(kind=kind, severity=severity, value=value, **about))
        self.deliver()

    def deliver(self, ignore_backoff=True):
        return deliver_due(self.workspace, ignore_backoff=ignore_backoff)

    def troubles(self):
        with self.workspace.database.reading() as session:
            return undelivered(session, "bridge")

    def rows(self):
        return all_rows(self.bridge.settings)["notifications"]

    def retry_in(self, seconds):
        next_ns = time.time_ns() + int(seconds * 1e9)
        with self.workspace.database.writing() as session:
            session.execute(update(Notification).values(next_attempt_ns=next_ns))
