"""Adding up what was counted on a sheet, for its control totals."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from asphalt_batch.units import Kind, Unit, names_of, unit_named
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.records import Records, origins
from asphalt_batch.workbook.results import CountedAmounts, Reading
from asphalt_batch.workbook.structure.grid import CellRoles


def add_control_totals(
    reading: Reading, cell_roles: CellRoles, tables: list[tuple[TableSpec, Records]]
) -> None:
    """Add one sheet, with the `tables` that were read from it, to `accounts` and `roles`."""
    counted_rows: set[int] = set()
    totals: dict[str, float] = defaultdict(float)
    as_sent: dict[str, float] = defaultdict(float)
    for spec, records in tables:
        counted_rows.update(records.numbers("row").tolist())
        for unit, total in _amount_totals(records, spec):
            totals[_our_unit(unit.kind).name] += total
            as_sent[unit.name] += unit.from_internal(total)
    account = cell_roles.account(len(counted_rows), CountedAmounts(totals, as_sent))
    if counted_rows or account.left_out or account.asked:
        reading.accounts.append(account)
    reading.roles[cell_roles.sheet_name] = cell_roles.roles()


def _amount_totals(records: Records, spec: TableSpec) -> Iterator[tuple[Unit, float]]:
    """For each column of amounts, each unit that the sender used, and the sum in our own unit."""
    origin = records.text("origin")
    for column in spec.columns:
        if not column.additive:
            continue
        for key, kind in ((column.key, column.kinds[0]), (column.volume_key, Kind.VOLUME)):
            if key not in records.columns:
                continue
            amounts = records.numbers(key)
            for code in np.unique(origin.codes[~np.isnan(amounts)]).tolist():
                cell = origins(origin.names[code]).get(column.key)
                unit = unit_named(cell.unit if cell else "", [kind]) or _our_unit(kind)
                yield unit, float(np.nansum(amounts[origin.codes == code]))


def _our_unit(kind: Kind) -> Unit:
    return Unit(names_of([kind])[0], kind, 1)
