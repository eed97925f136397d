"""Decoding in a coset: flip the input by one of its words, decode, and flip the output back."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

import codes
from _tcsogrand.bits import Bits
from siso._models.changes import flipped, flipped_llrs, flipped_prior
from siso._models.energy import Energy, as_energy
from siso._protocol.output import HardOutput, SoftOutput
from siso._protocol.units import work_unit_of

Output = TypeVar("Output", SoftOutput, HardOutput)


def split_coset(code: Any) -> tuple[Any, codes.Coset | None]:
    """The linear code of a coset and that coset, or any other code and None."""
    return (code.linear, code) if isinstance(code, codes.Coset) else (code, None)


def coset_word(code: Any, coset: codes.Coset | None, syndrome: ArrayLike | None) -> Bits | None:
    """A word (..., n) with that `syndrome`, or else one of the `coset`, or else None."""
    if syndrome is None:
        return None if coset is None else coset.offset
    if not isinstance(code, codes.LinearCode):
        raise ValueError(f"a syndrome needs a linear code, and {code} is not one")
    return code.word_with(syndrome)


class BlockDecoder(ABC, Generic[Output]):
    """A decoder of one block. If it was built for a `coset`, its `code` is the linear one."""

    code: Any
    coset: codes.Coset | None = None
    work_unit: str | None = "queries"  #: what an output's `queries` counts, if anything

    def decode(
        self,
        channel: Energy | ArrayLike,
        prior: ArrayLike | None = None,
        syndrome: ArrayLike | None = None,
    ) -> Output:
        """Decode an `Energy` or channel LLRs (..., n), with a priori LLRs `prior` (..., n).

        With a `syndrome` (..., rows of H), the words are those with ``H @ word = syndrome``.
        """
        if (word := coset_word(self.code, self.coset, syndrome)) is None:
            output = self._decode_in_code(channel, prior)
        else:
            output = flipped_output(
                self._decode_in_code(*flipped_input(channel, prior, word)), word
            )
        vars(output)["work_unit"] = work_unit_of(self)  # `replace` would make every lazy field.
        return output

    @abstractmethod
    def _decode_in_code(self, channel: Energy | ArrayLike, prior: ArrayLike | None) -> Output: ...

    def _linear_part(self, code: Any) -> Any:
        """Keep a coset, and give the code to decode in."""
        code, coset = split_coset(code)
        if coset:
            self.coset = coset
        return code


def flipped_input(
    channel: Energy | ArrayLike, prior: ArrayLike | None, word: Bits
) -> tuple[Energy, Any]:
    return flipped(as_energy(channel, word.shape[-1]), word), flipped_prior(prior, word)


def flipped_output(output: Output, word: Bits) -> Output:
    if isinstance(output, HardOutput):
        return replace(output, word=output.word ^ word)
    fields = {name: getattr(output, name) for name in SoftOutput.__annotations__}
    for name in "app", "extrinsic", "code_extrinsic":
        fields[name] = flipped_llrs(fields[name], word)
    if (details := output.details) is not None:
        listed = np.arange(details.codewords.shape[-2]) < np.asarray(details.list_length)[..., None]
        codewords = details.codewords ^ word[..., None, :] * listed[..., None]
        fields["details"] = replace(details, codewords=codewords)
    fields["word"] = output.word ^ word
    return SoftOutput(**fields)
