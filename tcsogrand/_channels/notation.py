"""The command line's notation for channels."""

from collections.abc import Callable
from inspect import signature

from tcsogrand._channels.base import Channel
from tcsogrand._channels.binary import BinaryErasure, BinaryMarkov, BinarySymmetric, GilbertElliott
from tcsogrand._channels.gaussian import AWGN, ISI, Autoregressive, GaussMarkov, Rayleigh

_FORMS: dict[str, tuple[str, Callable[..., Channel]]] = {
    "awgn": ("awgn", AWGN),
    "gauss-markov": ("gauss-markov:RHO", GaussMarkov),
    "ar": ("ar:A1,A2,...", lambda *values: Autoregressive(values)),
    "isi": ("isi:H0,H1,...", lambda *values: ISI(values)),
    "rayleigh": ("rayleigh", Rayleigh),
    "bsc": ("bsc[:P]", BinarySymmetric),
    "bec": ("bec:P", BinaryErasure),
    "markov": ("markov:P01,P10", lambda p01, p10: BinaryMarkov(p01, p10)),
    "markov-table": ("markov-table:P0,P1,...", lambda *values: BinaryMarkov(p_one=values)),
    "gilbert-elliott": ("gilbert-elliott:TO_BAD,TO_GOOD,P_GOOD,P_BAD[,ORDER]", GilbertElliott),
}


def parse_channel(text: str) -> Channel:
    """Build a channel from its notation, which ``str(channel)`` gives back.

    >>> parse_channel("gauss-markov:0.5")
    GaussMarkov(rho=0.5)
    >>> print(parse_channel("ar: 0.5, 0.2"))
    ar:0.5,0.2
    """
    if not isinstance(text, str):
        raise ValueError(f"expected a channel, or text such as 'awgn'; got {text!r:.60}")
    name, colon, arguments = text.partition(":")
    name = name.strip().lower().replace("_", "-")
    if name not in _FORMS:
        known = " | ".join(form for form, _ in _FORMS.values())
        raise ValueError(f"unknown channel {text!r}; the channels are {known}")
    form, build = _FORMS[name]
    try:
        values = [float(value) for value in arguments.split(",")] if colon else []
        signature(build).bind(*values)
    except (TypeError, ValueError):
        raise ValueError(f"cannot read the channel {text!r}; write it as {form}") from None
    return build(*values)


def as_channel(channel: Channel | str) -> Channel:
    """Return a channel that was given as an object or in the notation."""
    return channel if isinstance(channel, Channel) else parse_channel(channel)
