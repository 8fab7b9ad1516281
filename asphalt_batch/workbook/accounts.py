"""Adding up what was counted on a sheet, for its control totals."""

from collections.abc import Iterator

import numpy as np

from asphalt_batch.units import names_of
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.records import Records
from asphalt_batch.workbook.results import Reading
from asphalt_batch.workbook.structure.grid import CellRoles


def add_control_totals(
    reading: Reading, cell_roles: CellRoles, tables: list[tuple[TableSpec, Records]]
) -> None:
    """Add one sheet, with the `tables` that were read from it, to `accounts` and `roles`."""
    counted_rows: set[int] = set()
    total_by_unit: dict[str, float] = {}
    for spec, records in tables:
        counted_rows.update(records.numbers("row").tolist())
        for unit, total in _amount_totals(records, spec):
            total_by_unit[unit] = total_by_unit.get(unit, 0) + total
    account = cell_roles.account(len(counted_rows), total_by_unit)
    if counted_rows or account.left_out or account.asked:
        reading.accounts.append(account)
    reading.roles[cell_roles.sheet_name] = cell_roles.roles()


def _amount_totals(records: Records, spec: TableSpec) -> Iterator[tuple[str, float]]:
    """The internal unit and the sum of each column of amounts that has any numbers."""
    for column in spec.columns:
        if not column.additive:
            continue
        internal_unit = names_of(column.kinds[:1])[0]
        for key, unit in ((column.key, internal_unit), (column.volume_key, "m3")):
            if key in records.columns and not np.isnan(amounts := records.numbers(key)).all():
                yield unit, float(np.nansum(amounts))
