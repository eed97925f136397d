"""The sizes that the package accepts. Each is checked before anything that large is allocated."""

from _tcsogrand.arguments import short_number

MAX_BITS = 1 << 20
MAX_EDGES = 1 << 25
MAX_DENSE_ENTRIES = 1 << 28
MAX_LEFTOVER_CHECKS = 1 << 15


def check_size(bits: int, edges: int = 0, rows: int = 0) -> None:
    """Refuse a code with too many bits, edges (ones of a sparse matrix) or rows."""
    for count, limit, unit in (
        (bits, MAX_BITS, "bits"),
        (rows, MAX_BITS, "checks"),
        (edges, MAX_EDGES, "edges or matrix ones"),
    ):
        if count > limit:
            raise ValueError(
                f"a code of {short_number(count)} {unit} is past the limit of {limit:,}"
            )


def check_dense(rows: int, columns: int, name: str, advice: str) -> None:
    """Refuse a dense matrix with too many entries."""
    if rows * columns > MAX_DENSE_ENTRIES:
        raise ValueError(
            f"{name} would be a dense {short_number(rows)} x {short_number(columns)} matrix, "
            f"past the limit of {MAX_DENSE_ENTRIES:,} entries; {advice}"
        )
