"""The methods of a workspace for its register of facilities."""

import pandas as pd

from asphalt_batch.api.workspace_figures import WorkspaceFigures
from asphalt_batch.common.files import temporary_file_beside, write_whole
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workspace.operator import roster, roster_additions
from asphalt_batch.workspace.reconciliation.history import History


class WorkspaceRoster(WorkspaceFigures):
    """A base class of `Workspace`, with the methods for the roster's sheet Facilities."""

    def new_facilities(self) -> pd.DataFrame:
        """List the facilities of the current figures that the roster does not have.

        Returns:
            A row for each, with `region`, `facility`, and details such as `plant`, `fuel` and
            `control`. A detail is '' unless the facility has stated it from the start, unchanged.

        Example:
            >>> workspace.new_facilities()[["region", "facility"]]
        """
        with self._open_store() as store:
            activity = History.today(store).current_rows()
        return roster_additions.unlisted_facilities(activity, self.settings)

    def add_facilities(self, table: pd.DataFrame | None = None) -> int:
        """Add facilities at the end of the roster's sheet Facilities. All else in it is kept.

        Args:
            table: Rows as from `new_facilities`, or with the sheet's own headers. The default
                is all new facilities. One that the roster already has is left as it is there.

        Returns:
            The number of rows that were added.

        Example:
            >>> workspace.add_facilities()
        """
        table = self.new_facilities() if table is None else table
        path = self._roster or self.path / roster.ROSTER_FILE
        with self._open_store(to_write=True):
            settings = self.settings
            if not (rows := roster_additions.rows_to_add(table, settings)):
                return 0
            # Excel and LibreOffice would later save their own copy over ours.
            if lock := roster_additions.lock_file_of(path):
                raise UsageError(message("roster-open.lock-file", path=path, lock=lock))
            if not path.exists():
                roster.write_blank(self.path)
            content = roster_additions.with_rows_added(path, rows)
            # A roster with an error stops every command, so the new one is read before it is saved.
            with temporary_file_beside(path) as draft:
                draft.write_bytes(content)
                roster.with_roster_file(settings, draft, shown_as=path)
            try:
                write_whole(path, content)
            except PermissionError:
                raise UsageError(message("roster-open", path=path)) from None
            self._copy_settings_and_roster()
        return len(rows)
