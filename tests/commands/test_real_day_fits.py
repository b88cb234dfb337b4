"""The residuals of fitted curves on a real day, as docs/benchmarks.md gives them."""

import json

import numpy as np
import pytest

from tests.support.command_line import priced
from tests.support.small_market import write_lines

# The median and the largest bond residual, in points and then in bp of OAS; each CDS's, in bp.
FITS = {
    ("AAPL", "bonds", "nelson_siegel"): (43, [0.26, 4.52], [4.8, 35.4], []),
    ("AAPL", "bonds", "linear"): (43, [0.13, 4.50], [3.1, 35.3], []),
    ("VZ", "both", "nelson_siegel"): (
        177,
        [3.19, 11.13],
        [48.8, 142.2],
        [20, 49, 71, 98, 106, 110],
    ),
    ("VZ", "both", "linear"): (177, [2.38, 10.32], [41.2, 127.4], [1, 10, 23, 86, 86, 32]),
}


@pytest.mark.parametrize(("issuer", "source", "model"), FITS)
def test_residuals(shared, tmp_path, issuer, source, model):
    count, points, spreads, cds_below_curve = FITS[issuer, source, model]
    day = map(json.loads, (shared / "market/2024-12-13.jsonl").read_text().splitlines())
    own = [message for message in day if message.get("issuer", issuer) == issuer]
    own.append({"type": "issuer", "issuer": issuer, "calibrate_to": source, "curve_model": model})
    outputs = priced(write_lines(tmp_path / "day.jsonl", own))
    curve, edges = outputs[issuer, "curve"], outputs[issuer, "edges"]["instruments"]
    assert (curve["status"], curve["calibrated_to"], curve["model"]) == ("ok", source, model)
    bonds = [each for each in edges if each["kind"] == "bond"]
    assert len(bonds) == count
    for field, expected, digit in (("edge", points, 0.01), ("oas_bp", spreads, 0.1)):
        misses = np.abs([each[field] for each in bonds])
        assert [np.median(misses), misses.max()] == pytest.approx(expected, abs=digit)
    below = [-each["edge"] for each in edges if each["kind"] == "cds"]
    assert below == pytest.approx(cds_below_curve, abs=1)
