"""Small text files that people edit and save themselves."""

import codecs
from pathlib import Path


def read_text(path: Path, errors: str = "strict") -> str:
    """UTF-8, or the UTF-16 that PowerShell writes with `>`. A byte-order mark is dropped."""
    content = path.read_bytes()
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if is_utf16 else "utf-8-sig", errors)
