"""Opens a file as a table. Its format and compression are told by its content, not by its name."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import chain
from typing import IO, cast

from pvfleet.errors import InputError
from pvfleet.ingest.limits import MAX_BYTES, MAX_EXPANSION, MAX_WHOLE_BYTES
from pvfleet.ingest.mapping import FileMapping
from pvfleet.ingest.tables.batches import Table
from pvfleet.ingest.tables.delimited import text_table
from pvfleet.ingest.tables.discovery import InputFile, archive_members
from pvfleet.ingest.tables.encoding import is_binary, transcoded, wide_encoding
from pvfleet.ingest.tables.json_records import json_as_csv
from pvfleet.ingest.tables.typed import RecordBatch, parquet_batches, typed_table
from pvfleet.ingest.tables.workbooks import is_workbook, workbook_as_csv

#: Large enough that the work per block vanishes, small enough to stay in the processor's cache.
BLOCK_BYTES = 2**21

_GZIP, _ZIP, _XLS, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_NOT_TABLES = {
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"GIF8": "a picture",
    b"%PDF": "a PDF document",
    b"<!doctype": "a web page",
    b"<!DOCTYPE": "a web page",
    b"<html": "a web page",
    b"<?xml": "an XML document",
    b"PK\x05\x06": "an empty archive",
}
_ARCHIVE_ERRORS = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError)


def open_table(file: InputFile, mapping: FileMapping) -> Table:
    """Open the file's table. Nothing stays open: each pass over the table opens the file again."""
    with _opened(file) as stream:
        start = stream.read(4096)
        if start.startswith((_ZIP, _XLS)):
            blocks = workbook_as_csv(_read_whole(stream, "workbook"), mapping.worksheet)
            return text_table(lambda: iter(blocks), ",")
        if start.startswith(_PARQUET):
            return typed_table(partial(_parquet_batches, file))
        encoding = mapping.encoding or wide_encoding(start)
        if encoding is None:
            _check_is_text(start)
        if _is_json(start.decode(encoding or "utf-8", errors="ignore")):
            blocks = json_as_csv(_read_whole(stream, "JSON document"), mapping.worksheet)
            return text_table(lambda: iter(blocks), ",")
    return text_table(partial(_text_chunks, file, encoding), mapping.delimiter)


def _is_json(start: str) -> bool:
    first, _, rest = start.lstrip("\ufeff").partition("\n")
    if first.rstrip().endswith("}") and first.count("{") == first.count("}") and rest[:1].isalnum():
        return False  # A line of JSON as the title of a table.
    return "".join((first + rest).split()).startswith(('{"', "[{", "[["))


def _check_is_text(start: bytes) -> None:
    kinds = [kind for mark, kind in _NOT_TABLES.items() if start.lstrip().startswith(mark)]
    if kinds or is_binary(start):
        raise InputError(
            f"this is {kinds[0] if kinds else 'binary data'}, not a table. "
            "Export the data as CSV, xlsx, Parquet or JSON."
        )


def _text_chunks(file: InputFile, encoding: str | None) -> Iterator[bytes]:
    with _opened(file) as stream:
        chunks = _limited(stream)
        yield from transcoded(chunks, encoding) if encoding else chunks


def _limited(stream: IO[bytes]) -> Iterator[bytes]:
    size = 0
    # A small first chunk, as most passes want only the head of the file.
    for chunk in chain([stream.read(2**16)], iter(partial(stream.read, BLOCK_BYTES), b"")):
        size += len(chunk)
        _check_size(size)
        if isinstance(stream, gzip.GzipFile) and stream.fileobj:
            _check_expansion(size, cast(IO[bytes], stream.fileobj).tell())
        yield chunk


def _parquet_batches(file: InputFile) -> Iterator[RecordBatch]:
    with _opened(file) as stream:
        size = 0
        for batch in parquet_batches(stream):
            _check_size(size := size + batch.nbytes)
            yield batch


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"its content is over the limit of {MAX_BYTES // 2**20:,} MiB. Split it by year."
        )


def _check_expansion(size: int, packed_size: int) -> None:
    if size > max(MAX_WHOLE_BYTES, MAX_EXPANSION * packed_size):
        raise InputError(
            f"it unpacks to over {MAX_EXPANSION} times its size, as no log of readings does. "
            "If it is one, unpack it."
        )


def _read_whole(stream: IO[bytes], kind: str) -> bytes:
    stream.seek(0)
    content = io.BytesIO()
    while chunk := stream.read(BLOCK_BYTES):
        content.write(chunk)
        if content.tell() > MAX_WHOLE_BYTES:
            raise InputError(
                f"a {kind} may take up to {MAX_WHOLE_BYTES // 2**20} MiB. Save it as CSV."
            )
    return content.getvalue()


@contextmanager
def _opened(file: InputFile) -> Iterator[IO[bytes]]:
    """Open the file's content, decompressed."""
    if file.problem:
        raise InputError(file.problem)
    try:
        with ExitStack() as stack:
            if file.path.exists() and not file.path.is_file():
                raise InputError("this is a folder or a pipe. Name a file.")
            _check_size(file.path.stat().st_size)
            stream: IO[bytes] = stack.enter_context(file.path.open("rb"))
            if _starts_with(stream, _ZIP):
                stream = _unzipped(stream, file.member, stack)
            if _starts_with(stream, _GZIP):
                stream = cast(IO[bytes], stack.enter_context(gzip.GzipFile(fileobj=stream)))
            yield stream
    except _ARCHIVE_ERRORS:
        raise InputError("the archive is damaged or cut short. Fetch it again.") from None
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror or error}.") from None


def _starts_with(stream: IO[bytes], mark: bytes) -> bool:
    start = stream.read(len(mark))
    stream.seek(0)
    return start == mark


def _unzipped(stream: IO[bytes], member: str | None, stack: ExitStack) -> IO[bytes]:
    try:
        archive = stack.enter_context(zipfile.ZipFile(stream))
        if member is None and is_workbook(archive):
            stream.seek(0)
            return stream
        members = archive_members(archive) if member is None else [member]
        if len(members) != 1:
            raise InputError(f"the archive holds {len(members)} files, not one. Unpack it.")
        entry = archive.getinfo(members[0])
        _check_size(entry.file_size)
        _check_expansion(entry.file_size, entry.compress_size)
        return stack.enter_context(archive.open(members[0]))
    except (KeyError, RuntimeError, ValueError):
        raise InputError(
            "the archive is damaged, needs a password or is packed in a rare way. Unpack it."
        ) from None
