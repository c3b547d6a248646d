"""Real FTP, SFTP and S3 servers on loopback. Their keys and passwords are made up."""

import ipaddress
import os
import socket
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import boto3
import paramiko
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from moto.server import create_backend_app
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler, TLS_FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer
from werkzeug.serving import make_server

HOST, USER, PASSWORD = "127.0.0.1", "logger", "s3cr/et@:#?word"


class Served:
    """A folder `data` on a server. `sent` lists the files that were asked for."""

    # The lines of the key server that a client needs.
    keys = ""
    # While set, a transfer ends after this many bytes as if that were all.
    cut_at = None
    port = 0

    def __init__(self, root):
        self.root, self.sent = root, []
        (root / "data").mkdir(parents=True)

    def url(self, path="data/*.csv", password="${TEST_PASSWORD}"):
        return f"{self.scheme}://{USER}:{password}@{HOST}:{self.port}/{path}"

    def put(self, name, text):
        path = self.root / "data" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)

    def remove(self, name):
        (self.root / "data" / name).unlink()

    def _open(self, path):
        self.sent.append(os.path.basename(path))  # noqa: PTH119
        if self.cut_at is not None:
            with open(path, "rb") as whole:  # noqa: PTH123
                (path := self.root / "cut").write_bytes(whole.read(self.cut_at))
        return open(path, "rb")  # noqa: PTH123


class Ftp(Served):
    scheme, handler = "ftp", FTPHandler
    settings = {}

    def start(self):
        served, users = self, DummyAuthorizer()
        users.add_user(USER, PASSWORD, str(self.root), perm="elr")

        class Files(FTPHandler.abstracted_fs):
            def open(self, filename, mode):
                return served._open(filename)

        settings = {"authorizer": users, "abstracted_fs": Files, "auth_failed_timeout": 0}
        handler = type("Handler", (self.handler,), settings | self.settings)
        self._server = FTPServer((HOST, self.port), handler, ioloop=IOLoop())
        self.port, self._stopping = self._server.address[1], threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        while not self._stopping.is_set():
            self._server.ioloop.loop(timeout=0.01, blocking=False)
        self._server.close_all()

    def stop(self):
        self._stopping.set()
        self._thread.join()


class OldFtp(Ftp):
    """Without MLSD, like vsftpd."""

    settings = {"proto_cmds": {k: v for k, v in FTPHandler.proto_cmds.items() if k[:3] != "MLS"}}


class Ftps(Ftp):
    scheme, handler = "ftps", TLS_FTPHandler

    def __init__(self, root, address=HOST):
        super().__init__(root)
        pem = write_certificate(root / "server.pem", address)
        self.keys = f"ca_file = '{pem}'"
        required = {"tls_control_required": True, "tls_data_required": True}
        self.settings = {"certfile": str(pem), "ssl_context": None, **required}


def write_certificate(path, address):
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "test")])
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
    day = timedelta(days=1)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
    certificate = builder.add_extension(names, critical=False).sign(key, hashes.SHA256())
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    path.write_bytes(private + certificate.public_bytes(pem))
    return path


class Sftp(Served):
    scheme = "sftp"
    # Names that the listing gives beside the real ones.
    false_names = ()

    def __init__(self, root):
        super().__init__(root)
        self.host_key, self.user_key = paramiko.ECDSAKey.generate(), paramiko.ECDSAKey.generate()
        self.keys = f'host_key = "{self.host_key.fingerprint}"'
        self.passwords = []

    def start(self):
        self._listener = socket.create_server((HOST, self.port))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._serve, args=[self._listener], daemon=True).start()

    def _serve(self, listener):
        with suppress(OSError):
            while True:
                transport = paramiko.Transport(listener.accept()[0])
                transport.add_server_key(self.host_key)
                transport.set_subsystem_handler("sftp", paramiko.SFTPServer, _SftpFiles)
                transport.start_server(threading.Event(), _SshLogin(self))

    def stop(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()


class _SshLogin(paramiko.ServerInterface):
    def __init__(self, served):
        self.served = served

    def get_allowed_auths(self, username):
        return "password,publickey"

    def check_auth_password(self, username, password):
        self.served.passwords.append(password)
        return paramiko.AUTH_SUCCESSFUL if password == PASSWORD else paramiko.AUTH_FAILED

    def check_auth_publickey(self, username, key):
        return paramiko.AUTH_SUCCESSFUL if key == self.served.user_key else paramiko.AUTH_FAILED

    def check_channel_request(self, kind, chanid):
        return paramiko.OPEN_SUCCEEDED


class _SftpFiles(paramiko.SFTPServerInterface):
    def __init__(self, login):
        self.served = login.served

    def _local(self, path):
        return self.served.root / self.canonicalize(path).lstrip("/")

    def list_folder(self, path):
        if not self._local(path).is_dir():
            return paramiko.SFTP_NO_SUCH_FILE
        files = [(each.name, each) for each in self._local(path).iterdir()]
        files += [(name, files[0][1]) for name in self.served.false_names]
        return [paramiko.SFTPAttributes.from_stat(file.lstat(), name) for name, file in files]

    def stat(self, path):
        return paramiko.SFTPAttributes.from_stat(self._local(path).stat())

    def open(self, path, flags, attr):
        assert flags == os.O_RDONLY
        handle = paramiko.SFTPHandle()
        handle.readfile = self.served._open(self._local(path))
        handle.stat = lambda: self.stat(path)
        return handle


class S3(Served):
    def url(self, path="data/*.csv", password="${TEST_PASSWORD}"):
        return f"s3://{USER}:{password}@{self._bucket}/{path}"

    def start(self):
        self._bucket, self._app = f"b-{id(self)}", create_backend_app("s3")
        self._server = make_server(HOST, self.port, self._answer, threaded=True)
        self.port = self._server.server_port
        threading.Thread(target=self._server.serve_forever, args=[0.01], daemon=True).start()
        endpoint = f"http://{HOST}:{self.port}"
        self.keys = f'endpoint_url = "{endpoint}"'
        self._client = boto3.client(
            "s3",
            "us-east-1",
            endpoint_url=endpoint,
            aws_access_key_id="owner",
            aws_secret_access_key="made-up",
        )
        self._client.create_bucket(Bucket=self._bucket)

    def _answer(self, request, start_response):
        method, path = request["REQUEST_METHOD"], request["PATH_INFO"]
        assert method in ("GET", "HEAD") or "owner" in request["HTTP_AUTHORIZATION"]
        body = b"".join(self._app(request, start_response))
        if method == "GET" and "/data/" in path:
            self.sent.append(path.rpartition("/")[2])
            return [body[: self.cut_at]]
        return [body]

    def put(self, name, text):
        self._client.put_object(Bucket=self._bucket, Key=f"data/{name}", Body=text.encode())

    def remove(self, name):
        self._client.delete_object(Bucket=self._bucket, Key=f"data/{name}")

    def stop(self):
        self._server.shutdown()
        self._server.server_close()
