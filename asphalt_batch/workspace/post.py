from asphalt_batch.workspace.outgoing_mail import letters_for_edition as for_edition  # noqa  # SHIM
from asphalt_batch.workspace.outgoing_mail import letters_for_rejections as for_open_rejections  # noqa  # SHIM
from asphalt_batch.workspace.outgoing_mail import letters_for_submissions as for_submissions  # noqa  # SHIM
