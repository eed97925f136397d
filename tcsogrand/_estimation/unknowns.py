"""Which numbers of a channel are to be estimated."""

import re
from typing import NamedTuple

from _tcsogrand.arguments import as_count
from _tcsogrand.processes import MAX_ORDER
from tcsogrand._channels.base import Channel
from tcsogrand._channels.gaussian import Gaussian
from tcsogrand._channels.notation import as_channel


class Unknowns(NamedTuple):
    """Amplitude and sigma are always unknown. So is the filter, unless there is a `channel`."""

    kind: str  # "ar" or "isi"
    memory: int
    channel: Gaussian | None = None


def open_unknowns(model: Channel | str | None) -> Unknowns | None:
    """The unknowns of a model that is written without its numbers; None for any other."""
    text = "".join(model.lower().replace("_", "-").split()) if isinstance(model, str) else ""
    if text == "gauss-markov":
        return Unknowns("ar", 1)
    if match := re.fullmatch(r"ar:order=(\d{1,9})", text):
        return Unknowns("ar", as_count(int(match[1]), "order", most=MAX_ORDER))
    if match := re.fullmatch(r"isi:taps=(\d{1,9})", text):
        return Unknowns("isi", as_count(int(match[1]), "taps", most=MAX_ORDER + 1) - 1)
    if re.match(r"(ar|isi)($|:[a-z])", text):
        raise ValueError(f"cannot read the model {model!r}; write it as ar:order=2 or isi:taps=3")
    return None


def as_unknowns(model: Channel | str) -> Unknowns:
    """The unknowns of any model whose numbers can be estimated."""
    if (unknowns := open_unknowns(model)) is not None:
        return unknowns
    channel = as_channel(model)
    if not isinstance(channel, Gaussian) or channel._fades:
        raise ValueError(f"samples from {channel} need either --sigma or --ebn0")
    if len(channel._taps) > 1 or channel._taps[0] != 1:
        return Unknowns("isi", len(channel._taps) - 1, channel)
    return Unknowns("ar", len(channel._coefficients), channel)
