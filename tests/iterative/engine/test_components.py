"""Built-in components and a user's own."""

from types import SimpleNamespace

import numpy as np
import pytest
from frames import assert_same, send, wrong
from numpy.testing import assert_allclose, assert_array_equal

import codes
import siso
from iterative import IterativeDecoder

ROW, COLUMN = codes.ebch(16, 11), codes.hamming(7, 4)
CODE = codes.product(ROW, COLUMN)


class Wrapped:
    """A user's class that passes on some fields of ExactMAP."""

    def __init__(self, code, fields=("code_extrinsic",), spoil=lambda values: values):
        self.exact, self.fields, self.spoil, self.calls = siso.ExactMAP(code), fields, spoil, []

    def decode(self, channel, prior=None):
        self.calls.append((channel, prior.copy()))
        out = self.exact.decode(channel, prior)
        prior[:] = np.nan  # What a component does to its arguments must not matter.
        return SimpleNamespace(**{name: self.spoil(getattr(out, name)) for name in self.fields})


def after_two_iterations(component, channel, prior=None, schedule="layered"):
    decoder = IterativeDecoder(CODE, component=component, schedule=schedule)
    state = decoder.start(channel, prior)
    for layer in 2 * decoder.layers:
        state.update(layer)
    return state


def channels():
    frames = send(CODE, -1.0, 10, 0.5)
    return {
        "llr": frames.llr,
        "gauss-markov": frames.channel,
        "strong": siso.Energy.gauss_markov(frames.received, frames.sigma, 0.95),
        "ar(2)": siso.Energy.autoregressive(frames.received, frames.sigma, [0.6, -0.2]),
        "binary": siso.Energy.binary_markov(frames.received < 0, 0.1, 0.6),
        "interleaved": frames.channel.scatter(np.random.default_rng(0).permutation(CODE.n)),
    }


@pytest.mark.parametrize("schedule", ["layered", "flooding"])
@pytest.mark.parametrize("name", channels())
@pytest.mark.parametrize("field", ["code_extrinsic", "app", "extrinsic"])
def test_a_users_class_equals_the_built_in_one(field, name, schedule):
    channel, prior = channels()[name], np.random.default_rng(1).normal(0, 1, CODE.n)
    prior[[5, 40]] = np.inf, -np.inf
    own = after_two_iterations(lambda code: Wrapped(code, [field]), channel, prior, schedule)
    built_in = after_two_iterations(siso.ExactMAP, channel, prior, schedule)
    assert_allclose(own.extrinsic, built_in.extrinsic, atol=5e-3, rtol=1e-4)


def test_a_users_class_decodes_like_the_built_in_one():
    llr = send(CODE, 1.0, 40).llr
    own = IterativeDecoder(CODE, component=Wrapped, polish=False).decode(llr)
    built_in = IterativeDecoder(CODE, component=siso.ExactMAP, polish=False).decode(llr)
    assert_array_equal(own.iterations, built_in.iterations)
    assert_array_equal(own.word[own.converged], built_in.word[own.converged])


def test_a_users_class_is_called_once_a_step_with_the_channel_and_the_messages_apart():
    llr, row, column = send(CODE, -4.0, 9).llr, Wrapped(ROW), Wrapped(COLUMN)
    IterativeDecoder(
        CODE, component={ROW: row, COLUMN: column}, max_iterations=1, polish=False
    ).decode(llr)
    ((channel, prior),), ((_, column_prior),) = row.calls, column.calls
    assert_allclose(channel, llr.reshape(9 * 7, 16), rtol=1e-6)
    assert not prior.any()
    assert column_prior.shape == (9 * 16, 7) and column_prior.any()


def test_a_dict_chooses_for_each_code_and_mixes_python_with_compiled_components():
    llr = send(CODE, 0.0, 10).llr
    mixed = after_two_iterations({COLUMN: Wrapped}, llr, schedule="flooding")
    compiled = {ROW: siso.component_for(ROW), COLUMN: siso.ExactMAP}
    assert_allclose(mixed.app, after_two_iterations(compiled, llr, None, "flooding").app, atol=1e-3)
    assert mixed.output(("row", 0)).queries.all() and not mixed.output(("column", 0)).queries.any()


def test_a_subclass_is_compiled_unless_it_has_its_own_decode():
    class Renamed(siso.ExactMAP):
        pass

    class Silent(siso.ExactMAP):
        def decode(self, channel, prior=None):
            return SimpleNamespace(extrinsic=channel, p_miss=0.25, queries=3)

    llr = send(CODE, 0.0, 4).llr
    exact = IterativeDecoder(CODE, component=siso.ExactMAP).decode(llr)
    assert_same(IterativeDecoder(CODE, component=Renamed).decode(llr), exact)
    state = after_two_iterations(Silent, llr)
    assert_allclose(state.app, llr, atol=1e-5)
    assert (state.p_miss == 0.25).all() and (state._result().queries == 3 * 2 * 23).all()


@pytest.mark.parametrize("rho", [0, 0.5])
@pytest.mark.parametrize(
    "component",
    [None, siso.ExactMAP, siso.ChasePyndiah, siso.TailCalibratedSOGRAND, siso.MemorylessSOGRAND],
)
def test_every_built_in_component_decodes(component, rho):
    frames = send(CODE, 4.5, 100, rho)
    assert (((frames.llr < 0) != frames.words).sum(axis=1) > 2).mean() > 0.9
    result = IterativeDecoder(CODE, component=component).decode(frames.channel)
    assert wrong(result, frames).sum() <= 3


def test_mixed_components_and_irregular_bits_decode():
    rng = np.random.default_rng(0)
    parts = [ROW] * 12 + [COLUMN] * 14 + [codes.spc(6)] * 32
    places = np.concatenate([rng.permutation(192), rng.permutation(192)[:98], rng.permutation(192)])
    bits = np.split(places, np.cumsum([part.n for part in parts])[:-1])
    code = codes.TannerCode.from_checks(192, zip(parts, bits, strict=True))
    frames = send(code, 5.0, 200)
    result = IterativeDecoder(code).decode(frames.llr)
    assert wrong(result, frames).sum() <= 3
    assert_array_equal(result.converged, code.contains(result.word))
    assert_array_equal(code.encode(result.message)[result.converged], result.word[result.converged])


def with_nan(values):
    values[16 + 4, 2] = np.nan
    return values


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spoil": with_nan}, r"check \('column', 4\) holds NaN"),
        ({"spoil": lambda values: values[:, 1:]}, r"\('column', 0\).* \(32, 6\); expected \(32, 7"),
        ({"spoil": lambda values: values[0]}, r"\('column', 0\).* shape \(7,\)"),
        ({"spoil": lambda values: values * 1j}, r"\('column', 0\).* real numbers"),
        ({"spoil": lambda values: [[1], [2, 3]]}, r"\('column', 0\)"),
        ({"fields": ["word"]}, r"\('column', 0\).* code_extrinsic, app or extrinsic"),
    ],
)
def test_a_faulty_component_is_named_and_loses_nothing(options, message):
    decoder = IterativeDecoder(CODE, component={ROW: Wrapped, COLUMN: Wrapped(COLUMN, **options)})
    state = decoder.start(send(CODE, 0.0, 2).llr)
    before = state.app
    with pytest.raises(ValueError, match=message):
        state.update(CODE.checks)
    assert_array_equal(state.app, before)
    assert (state.p_miss == 1).all()


def test_infinite_output_of_a_component_is_bounded():
    def certain(code):
        return Wrapped(code, spoil=lambda values: np.copysign(np.inf, values))

    assert np.isfinite(after_two_iterations(certain, send(CODE, 0.0, 4).llr).app).all()


@pytest.mark.parametrize(
    ("component", "message"),
    [
        ("so-grand", "expected an object with decode"),
        (siso.ExactMAP(ROW), "decodes another code"),
        ({("row", 0): siso.ExactMAP}, r"\('row', 0\).*component codes"),
    ],
)
def test_what_is_no_component_is_refused(component, message):
    with pytest.raises(ValueError, match=message):
        IterativeDecoder(CODE, component=component)


def test_one_object_cannot_serve_two_codes_of_one_length():
    shared = SimpleNamespace(decode=siso.ExactMAP(ROW).decode)
    with pytest.raises(ValueError, match="one component object"):
        IterativeDecoder(codes.product(ROW, codes.ebch(16, 7)), component=shared)
