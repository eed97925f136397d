"""Rerun the figures of docs/performance.md, and print them as Markdown tables.

    python benchmarks/run.py --aff3ct path/to/aff3ct --matrices path/to/configuration_files

It takes about half an hour on two otherwise idle cores. Name sections to run only those.
"""

import argparse
import platform
from pathlib import Path

import audit
import blocks
import choice
import error_rates
import numba
import rare
import release
import rules
import scale
import schedules
import soft_output
import speed
import streams
from aff3ct import Aff3ct


def main() -> None:
    sections = {
        "speed": lambda: speed.against_aff3ct(peer),
        "graphs": lambda: speed.graphs(options.matrices),
        "release": lambda: release.beside(options.release, options.matrices),
        "components": lambda: release.components(options.release),
        "rules": rules.min_sum,
        "choice": choice.components,
        "blocks": blocks.against_ml,
        "queries": speed.single_blocks,
        "schedules": schedules.compiled,
        "own-loop": schedules.own_loop,
        "stream-speed": streams.speed,
        "scale": scale.report,
        "errors": error_rates.tables,
        "curves": lambda: error_rates.curves(options.plot),
        "calibration": lambda: soft_output.calibration(options.plot.with_stem("reliability")),
        "rare": rare.beside_counts,
        "coverage": rare.coverage,
        "audit": audit.report,
        "effort": soft_output.effort,
        "streams": lambda: streams.error_rates(options.plot.with_stem("ofec")),
    }
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("section", nargs="*", help=f"any of: {', '.join(sections)}")
    parser.add_argument("--aff3ct", type=Path, help="an AFF3CT 3.0.2 binary to compare with")
    parser.add_argument(
        "--plot",
        type=Path,
        default=Path("curves.png"),
        help="where the curves go; the other plots go beside them",
    )
    parser.add_argument("--matrices", type=Path, help="a copy of aff3ct/configuration_files")
    parser.add_argument("--release", type=Path, help="a checkout of an earlier release")
    options = parser.parse_args()
    if unknown := set(options.section) - set(sections):
        parser.error(f"no section {unknown.pop()!r}; choose from {', '.join(sections)}")
    if options.aff3ct and not options.aff3ct.is_file():
        parser.error(f"no AFF3CT binary at {options.aff3ct}")
    peer = Aff3ct(options.aff3ct.resolve()) if options.aff3ct else None
    print(f"{platform.machine()}, Python {platform.python_version()}, numba {numba.__version__}")
    for name in options.section or sections:
        sections[name]()


if __name__ == "__main__":
    main()
