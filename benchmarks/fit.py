"""A curve fitted to 20 bonds, from a bond tick to all four outputs."""

from benchmarks import standard
from benchmarks.in_process import beside_quantlib, seconds_in_replay
from schemas.inputs import CdsQuote, Issuer


def fit(report, folder):
    bonds_only = [each for each in standard.inputs(1) if not isinstance(each, CdsQuote)]
    for model in ("nelson_siegel", "linear"):
        opening = [Issuer(issuer=standard.name(0), curve_model=model), *bonds_only]
        times = seconds_in_replay(folder, opening, standard.bond_ticks(), 1_000)
        beside_quantlib(report, f"A bond tick that refits 20 bonds (`{model}`)", *times)
