"""Receipts and control totals answer in the unit that the sender wrote."""

import json

from pytest import approx

from asphalt_batch.workbook.annotation import control_totals
from tests.support.workbooks import table
from tests.support.workspaces import drop


def test_control_totals_have_each_unit_as_sent(compute):
    rows = [(100, "short ton"), (50, "short ton"), (2000, "US gal")]
    cutback = table(*({"Amount": n, "Unit": unit, "Cure type": "RC"} for n, unit in rows))
    (account,) = compute({"Cutback": cutback}).workbooks[0].accounts
    assert account.counted == approx({"t": 150 * 0.90718474, "m3": 2000 * 0.003785411784})
    (stored,) = control_totals.from_json(control_totals.to_json([account]))
    assert "150 short ton and 2,000 US gal counted" in control_totals.lines([stored])[1]


def test_control_totals_of_an_earlier_release_stay_in_tonnes():
    stored = json.dumps([["Hot mix", ["Hot mix"], 1, {"t": 12}, [], []]])
    assert "12 t counted" in control_totals.lines(control_totals.from_json(stored))[1]


def test_a_receipt_gives_old_and_new_in_the_unit_of_the_new_file(workspace):
    drop(workspace, "a.xlsx", {"Hot mix": table({"Amount [kg]": 907_184.74})})
    drop(workspace, "b.xlsx", {"Hot mix": table({"Amount [short ton]": 1100})})
    first, second = workspace.process().receipts
    assert "907,184.74 kg" in first.text
    assert "1,000 short ton" in second.text
    assert "1,100 short ton" in second.text
    assert "997.9" not in second.text
