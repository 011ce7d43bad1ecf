"""What is peculiar to MATLAB files: their tags, and their singleton dimensions."""

import struct
import zlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

COMPRESSED = 15  # type codes of the version 5 format
NUMBERS = (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
COMPLEX_FLAG = 0x800


def tags(data: bytes, names: list[str]) -> Iterator[tuple[str, bool, int]]:
    """For each named array: its name, whether it is complex, and the bytes that it claims.

    SciPy trusts these tags, and a damaged one can end the whole process.
    """
    order, start = "<" if data[126:128] == b"IM" else ">", 128

    def element(block: bytes, at: int) -> tuple[int, int, int, int]:
        """Its type, its size, where its content starts, and where the next one does."""
        kind, size = struct.unpack_from(order + "II", block, at)
        if kind >> 16:  # the short form, for four bytes or fewer
            return kind & 0xFFFF, kind >> 16, at + 4, at + 8
        return kind, size, at + 8, at + 8 + size + -size % 8

    while start < len(data):
        kind, size, content, _ = element(data, start)
        head = data[start : start + 4096]
        if kind == COMPRESSED:
            head = zlib.decompressobj().decompress(head[8:], 4096)
        start = content + size
        _, _, _, after_shape = element(head, 24)  # past the array's own tag and its flags
        _, length, at, after_name = element(head, after_shape)
        if (name := head[at : at + length].decode("latin-1")) in names:
            kind, size, _, _ = element(head, after_name)
            if kind not in NUMBERS:
                raise ValueError(f"{name} has the unknown type code {kind}")
            yield name, bool(struct.unpack_from(order + "I", head, 16)[0] & COMPLEX_FLAG), size


def restore_axes(access: NDArray, macro: NDArray, backhaul: NDArray) -> list[NDArray]:
    """MATLAB has no one-axis arrays, and leaves out a last axis of length 1."""
    if access.ndim == 2 and backhaul.shape == access.shape:
        varies = backhaul.size and (np.fmax.reduce(backhaul, 1) > np.fmin.reduce(backhaul, 1)).any()
        if len(access) > 1 and not varies:
            raise ValueError(
                f"All the arrays are shaped {access.shape}, which could be cells by users, or "
                "drops by cells of one user. For one drop, save the backhaul as a row with a "
                "value for each cell. For several, use a table with a drop column."
            )
        return [access[..., None], macro[..., None], backhaul]
    if backhaul.squeeze().shape == tuple(n for n in access.shape[:-1] if n != 1):
        backhaul = backhaul.reshape(access.shape[:-1])
    return [access, macro, backhaul]
