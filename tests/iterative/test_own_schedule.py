"""What a schedule or an outer loop of one's own can rely on."""

from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
from frames import send, wrong
from numpy.testing import assert_allclose, assert_array_equal

import codes
import siso
import tcsogrand
from iterative import IterativeDecoder

CODE = codes.parse("ebch(16,11)^2")
DECODER = IterativeDecoder(CODE)
ROWS, COLUMNS = DECODER.layers


def after_an_iteration(channel, prior=None):
    state = DECODER.start(channel, prior)
    state.update(ROWS)
    state.update(COLUMNS)
    return state


def test_new_evidence_replaces_the_old_and_the_messages_stay():
    llr, other = send(CODE, 1, 5).llr, send(CODE, 1, 5, seed=1).llr
    state = after_an_iteration(llr, 0.1 * other)
    messages = state.code_extrinsic
    assert_allclose(messages, state.app - llr - 0.1 * other, atol=1e-4)
    state.set_prior(other[0])
    assert_allclose(state.app, llr + other[0] + messages, atol=1e-4)
    state.set_channel(2 * llr)
    assert_allclose(state.extrinsic, 2 * llr + messages, atol=1e-4)
    energy = siso.Energy.gauss_markov(other / 3, 0.8, 0.5)
    state.set_channel(energy)
    assert_allclose(state.app, energy.marginals(other[0] + messages), atol=1e-3)
    for name in "prior", "channel":
        with pytest.raises(AttributeError, match=f"set_{name}"):
            setattr(state, name, llr)
    with pytest.raises(ValueError, match="batch shape"):
        state.set_channel(llr[:2])


def test_a_steps_scale_weighs_that_step():
    llr = send(CODE, 1, 5).llr
    state = DECODER.start(llr)
    state.update(ROWS, scale=0.25)
    assert_allclose(
        state.code_extrinsic[:, :16], state.output(ROWS[0]).code_extrinsic / 4, atol=1e-5
    )


def test_the_default_scale_of_a_check_follows_its_own_updates():
    state, weights = DECODER.start(send(CODE, 1, 1).llr), []
    for check in [ROWS[0]] * 12 + [ROWS[1]]:
        state.update(check)
        given = state.code_extrinsic[0, CODE.bits(check)]
        weights.append(np.median(given / state.output(check).code_extrinsic[0]))
    assert np.all(np.diff(weights[:10]) > 0)
    assert_allclose([weights[11], weights[12]], [0.94, weights[0]], atol=1e-4)


def test_a_sliding_window_needs_no_scale_of_its_own():
    code = codes.staircase(codes.ebch(32, 26)).tanner(40)
    frames, errors = send(code, 2.0, 20), []
    for scale in None, 0.7:
        state = IterativeDecoder(code, scale=scale, polish=False).start(frames.llr)
        for newest in range(46):
            for period in range(min(newest, 39), max(newest - 6, -1), -1):
                state.update([(period, index) for index in range(16)])
        errors.append((state.word != frames.words)[:, : 32 * 256].sum())
    assert errors[1] > 20 and errors[0] < 1.3 * errors[1]


class InPython:
    def __init__(self, code):
        self.decode = siso.component_for(code).decode


@pytest.mark.parametrize(
    "own",
    [{"schedule": lambda state: (ROWS, COLUMNS)[state.steps.max() % 2]}, {"component": InPython}],
    ids=["callable", "component"],
)
def test_ones_own_parts_get_retries_and_overtime(own):
    frames = send(CODE, 0.75, 600)
    built_in, theirs = (IterativeDecoder(CODE, **x).decode(frames.llr) for x in ({}, own))
    plain = IterativeDecoder(CODE, polish=False).decode(frames.llr)
    assert theirs.converged.sum() > plain.converged.sum()
    assert wrong(theirs, frames).sum() <= 1.05 * wrong(built_in, frames).sum()
    assert theirs.updates.sum() == pytest.approx(built_in.updates.sum(), rel=0.3)


def test_a_component_is_given_by_its_name():
    llr = send(CODE, 1, 5).llr
    named, given = (
        IterativeDecoder(CODE, component=x).decode(llr) for x in ("exact-map", siso.ExactMAP)
    )
    assert_array_equal(named.app, given.app)


def test_likely_mistakes_get_plain_messages():
    with pytest.raises(ValueError, match=r"channel\.energy\(received\)"):
        DECODER.decode(tcsogrand.AWGN().transmit(np.zeros(CODE.n), 0.5))
    with pytest.raises(ValueError, match="to_undirected"):
        codes.TannerCode(nx.DiGraph(CODE.graph))
    with pytest.raises(ValueError, match=r"such as \('row', 0\)"):
        IterativeDecoder(CODE, schedule=[[0, 1], [2]])
    graph = nx.Graph([(0, bit, {"position": bit}) for bit in range(3)])
    graph.add_node(0, code=codes.spc(3))
    with pytest.raises(ValueError, match="check 0 has the number of a bit"):
        codes.TannerCode(graph)
    with pytest.warns(UserWarning, match="CoveredSOGRAND"):
        IterativeDecoder(codes.bch(63, 45))
    with pytest.raises(ValueError, match="WindowDecoder"):
        IterativeDecoder(codes.ofec())


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("ebn0_db", [0, 3, 7])
def test_an_extrinsic_without_the_channel_is_noticed_and_a_right_one_is_not(ebn0_db):
    inner, llr = siso.ExactMAP(CODE.factors[0]), send(CODE, ebn0_db, 20).llr

    def decoder(field):
        def decode(channel, prior=None):
            return SimpleNamespace(extrinsic=getattr(inner.decode(channel, prior), field))

        return IterativeDecoder(CODE, component=SimpleNamespace(decode=decode))

    decoder("extrinsic").decode(llr)
    with pytest.warns(UserWarning, match="leave out the channel"):
        decoder("code_extrinsic").decode(llr)
