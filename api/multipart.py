"""The one file of a multipart body, passed on as it arrives."""

from collections.abc import Callable

from python_multipart import MultipartParser
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import parse_options_header
from starlette.exceptions import HTTPException

from barstress.models.errors import InputError

HOW = 'Send one file as the multipart field "file", as in: curl -F file=@readings.csv URL'


class FileField:
    """Starlette's own forms would copy the file through the system's temporary folder."""

    def __init__(self, content_type: str | None, write: Callable[[bytes], None]) -> None:
        kind, options = parse_options_header(content_type)
        if kind != b"multipart/form-data" or not options.get(b"boundary"):
            raise HTTPException(415, f"The body is not multipart/form-data. {HOW}")
        self._write = write
        self._header = bytearray()
        self._disposition = b""
        self._name: str | None = None
        self._is_in_file = self._has_ended = False
        try:
            self._parser = MultipartParser(
                options[b"boundary"],
                {
                    "on_header_field": self._on_header,
                    "on_header_value": self._on_header,
                    "on_header_end": self._on_header_end,
                    "on_headers_finished": self._on_part,
                    "on_part_data": self._on_data,
                    "on_end": self._on_end,
                },
            )
        except FormParserError:
            raise HTTPException(400, f"The multipart boundary is not valid. {HOW}") from None

    def feed(self, data: bytes) -> None:
        try:
            self._parser.write(data)
        except FormParserError:
            raise HTTPException(400, f"The multipart body is malformed. {HOW}") from None

    def finish(self) -> str:
        """The client's name for the file, once all of it has come."""
        if not self._has_ended:
            raise HTTPException(400, "The body was cut off, so nothing was kept. Send it again.")
        if self._name is None:
            raise InputError(f"file: missing. {HOW}")
        return self._name

    def _on_header(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def _on_header_end(self) -> None:
        name = b"content-disposition"
        if self._header.lower().startswith(name):
            self._disposition = bytes(self._header[len(name) :])
        self._header.clear()

    def _on_part(self) -> None:
        options = parse_options_header(self._disposition)[1]
        self._disposition = b""
        self._is_in_file = options.get(b"name") == b"file"
        if self._is_in_file and self._name is None:
            self._name = _decode(options.get(b"filename", b""))
        elif self._is_in_file or b"filename" in options:
            raise InputError(f"There is a second file, or one under another field. {HOW}")

    def _on_data(self, data: bytes, start: int, end: int) -> None:
        if self._is_in_file:
            self._write(data[start:end])

    def _on_end(self) -> None:
        self._has_ended = True


def _decode(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        return name.decode("cp1252", "replace")
