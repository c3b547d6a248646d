"""Makes `data/` with release 0.1.0. The data is fixed, so this is only a record of how.

git worktree add ../release d57454e
python -m venv ../release/.venv && ../release/.venv/bin/pip install ../release
../release/.venv/bin/python tests/release/make_data.py
"""

import hashlib
import json
import os
import shutil
import sqlite3
import tempfile
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import numpy as np
import program
import simulated_site
from surface import surface

import barstress

DATA = Path(__file__).with_name("data").absolute()


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        self.rfile.read(int(self.headers["Content-Length"]))
        self.send_response(204)
        self.end_headers()


def live(folder):
    """An installation's life. Returns its key."""
    site = folder / "site/site.toml"
    site.parent.mkdir()
    site.write_text(simulated_site.SITE, encoding="utf-8")
    for name, text in simulated_site.inbox().items():
        (site.parent / name).parent.mkdir(parents=True, exist_ok=True)
        (site.parent / name).write_text(text, encoding="utf-8")
        result = barstress.run(site)
    wrong = next(file for file in result.files if file.path == simulated_site.WITHDRAWN)
    program.command("files", "withdraw", site, wrong.id)
    (site.parent / simulated_site.ARCHIVED).unlink()
    key = program.command("keys", "add", "owner", "--access", "write").strip()
    with program.serving(key) as client:
        upload = {"file": simulated_site.UPLOAD}
        client.post("/v1/structures/viaduct/sources/logger/files", files=upload).raise_for_status()
    for alert in barstress.run(site).alerts:
        if alert.kind == "stress_range" and alert.crack in ("overload", "winter"):
            program.command("alerts", "acknowledge", alert.id)
    return key


def stored_readings(database):
    """A hash of every stored array, as the release reads it."""
    from db.codec import unpack

    def digest(data):
        return [hashlib.sha256(np.array(a + 0).tobytes()).hexdigest()[:16] for a in unpack(data)]

    return {
        table: {id: digest(data) for id, data in database.execute(f"SELECT id, data FROM {table}")}
        for table in ("chunks", "scans", "frames", "layouts")
    }


def main():
    from ingest.site.schema import Site

    assert barstress.__version__ == "0.1.0"
    receiver = HTTPServer(("127.0.0.1", 0), Receiver)
    threading.Thread(target=receiver.serve_forever, daemon=True).start()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ.pop("BARSTRESS_DATABASE_URL", None)
        os.environ["BARSTRESS_HOME"] = str(folder / "home")
        os.environ["RELEASE_HOOK"] = f"json://127.0.0.1:{receiver.server_port}/"
        os.environ["no_proxy"] = "127.0.0.1"
        answers = {"key": live(folder)}
        with closing(sqlite3.connect(folder / "home/barstress.db", isolation_level=None)) as db:
            db.execute("UPDATE structures SET site_path = '/srv/viaduct/site.toml'")
            db.execute("VACUUM")
            answers["readings"] = stored_readings(db)
        (DATA / "backup.zip").unlink(missing_ok=True)
        program.command("backup", DATA / "backup.zip")
        shutil.rmtree(folder / "home/barstress.db-locks")
        shutil.make_archive(str(DATA / "installation"), "zip", folder)

        answers["python"] = program.use_python(folder / "site/site.toml")
        answers["commands"] = program.use_commands(folder / "site/site.toml")
        with program.serving(answers["key"]) as client:
            answers["routes"] = program.use_routes(client)
            lines = surface(Site.model_json_schema(), client.get("/openapi.json").json())
    (DATA / "answers.json").write_text(json.dumps(answers) + "\n")
    (DATA / "surface.txt").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
