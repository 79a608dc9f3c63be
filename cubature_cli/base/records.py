"""The flat records that commands print."""

Record = dict[str, object]


def split_complex(key: str, value: complex) -> Record:
    """`key`, and `key_imag` beside it where the value is complex."""
    if isinstance(value, complex):
        return {key: float(value.real), f"{key}_imag": float(value.imag)}
    return {key: float(value)}
