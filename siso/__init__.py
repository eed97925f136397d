"""One block in, soft output out: noise models as energies, and component decoders."""

from _tcsogrand import __version__ as __version__
from _tcsogrand.threads import get_num_threads, set_num_threads
from siso import lanes
from siso._baselines.decoders import (
    ORBGRAND,
    ORBGRANDAI,
    ExactBlockProduct,
    HammingGRAND,
    MemorylessSOGRAND,
)
from siso._choice import component_for
from siso._covered.decoder import CoveredSOGRAND, DualMAP
from siso._exact.decoder import ExactMAP
from siso._models.bursts import burst_atoms, burst_energy, favours_burst
from siso._models.energy import Energy
from siso._models.fit import (
    AutoregressiveFit,
    GaussMarkovFit,
    fit_autoregressive,
    fit_gauss_markov,
    fit_markov,
)
from siso._ordered.decoder import TailCalibratedSOGRAND
from siso._protocol.advice import BudgetWarning
from siso._protocol.details import Details
from siso._protocol.kernel_of import kernel_of
from siso._protocol.output import HardOutput, SoftOutput, Work
from siso._ranked.decoder import VectorSOGRAND
from siso._rules.chase_pyndiah import ChasePyndiah
from siso._rules.component import compiled
from siso._rules.min_sum import MinSum

__all__ = [
    "ORBGRAND",
    "ORBGRANDAI",
    "AutoregressiveFit",
    "BudgetWarning",
    "ChasePyndiah",
    "CoveredSOGRAND",
    "Details",
    "DualMAP",
    "Energy",
    "ExactBlockProduct",
    "ExactMAP",
    "GaussMarkovFit",
    "HammingGRAND",
    "HardOutput",
    "MemorylessSOGRAND",
    "MinSum",
    "SoftOutput",
    "TailCalibratedSOGRAND",
    "VectorSOGRAND",
    "Work",
    "burst_atoms",
    "burst_energy",
    "compiled",
    "component_for",
    "favours_burst",
    "fit_autoregressive",
    "fit_gauss_markov",
    "fit_markov",
    "get_num_threads",
    "kernel_of",
    "lanes",
    "set_num_threads",
]
