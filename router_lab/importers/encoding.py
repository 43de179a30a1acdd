"""The encoding of a source, and of the files that it refers to."""

import chardet

from router_lab.files.yaml_file import MAX_BYTES

# GML is defined in Latin-1, and old labs have it in their comments.
_ENCODINGS = ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1")


def encoding_of(raw: bytes) -> str:
    found = chardet.detect(
        raw, max_bytes=MAX_BYTES, include_encodings=_ENCODINGS, no_match_encoding="latin-1"
    )
    return found["encoding"] or "utf-8"  # it names none for binary data
