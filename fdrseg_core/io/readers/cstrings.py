"""Text in the fixed-length fields of binary files."""


def decoded(field: bytes) -> str:
    """It ends at the first zero byte, after which there may be anything."""
    data = field.partition(b"\0")[0]
    try:
        return data.decode()
    except UnicodeError:  # older programs used the system's own encoding, in which only µ matters
        return data.decode("latin-1")
