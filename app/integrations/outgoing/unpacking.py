"""Reading the body of an HTTP answer under a limit that counts its unpacked bytes.

httpx unpacks each chunk whole, and half a megabyte of gzip can hold half a gigabyte.
"""

import zlib
from collections.abc import Iterable

ACCEPTED_ENCODING = "gzip"
_GZIP_OR_ZLIB = zlib.MAX_WBITS | 32
"""Tells zlib to recognise either header."""


class UnusableBodyError(ValueError):
    """The body of an HTTP response cannot be used.

    The message says what is wrong, as the rest of a sentence that begins "The answer".
    """


def read_body(chunks: Iterable[bytes], content_encoding: str, most_bytes: int) -> bytes:
    """Join and unpack the chunks, stopping as soon as the result would exceed `most_bytes`."""
    encoding = content_encoding.strip().lower()
    unpacker = None
    if encoding in ("gzip", "x-gzip", "deflate"):
        unpacker = zlib.decompressobj(_GZIP_OR_ZLIB)
    elif encoding not in ("", "identity", "none", "utf-8"):  # Servers send the last two in error.
        raise UnusableBodyError("is packed in a way that was not asked for")

    body, received = bytearray(), 0
    for chunk in chunks:
        received += len(chunk)
        if unpacker is None:
            body += chunk
        else:
            try:
                body += unpacker.decompress(chunk, most_bytes + 1 - len(body))
            except zlib.error:
                raise UnusableBodyError("cannot be unpacked") from None
        if max(received, len(body)) > most_bytes:
            raise UnusableBodyError(f"is larger than {most_bytes / 1e6:g} MB")
    if unpacker is not None and received and not unpacker.eof:
        raise UnusableBodyError("is cut short")
    return bytes(body)
