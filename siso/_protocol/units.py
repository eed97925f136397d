"""What a decoder's `queries` count, which is its `work_unit`.

A unit is a short plural noun, and None means that nothing is counted. A count that adds up work of
several kinds names them all, as in "look-ups + listed words".
"""

QUERIES = "queries"
_AND = " + "


def work_unit_of(decoder: object) -> str | None:
    """The unit of any decoder. One that names none is taken to count queries, if anything."""
    unit = getattr(decoder, "work_unit", QUERIES)
    if unit is not None and not (isinstance(unit, str) and unit.strip()):
        raise ValueError(
            f"the work_unit of {type(decoder).__name__} is {unit!r:.40}; expected a plural noun "
            "such as 'queries', or None"
        )
    return unit


def sum_of_units(*units: str | None) -> str | None:
    """The unit of a sum of counts."""
    kinds = dict.fromkeys(kind for unit in units if unit for kind in unit.split(_AND))
    return _AND.join(kinds) or None
