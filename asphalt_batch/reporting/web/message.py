from asphalt_batch.reporting.web.mail_content import MailContent as Content  # noqa # SHIM
from asphalt_batch.reporting.web.mail_content import compose as compose  # SHIM
from asphalt_batch.reporting.web.mail_content import rejection_mail as of_rejection  # noqa # SHIM
from asphalt_batch.reporting.web.mail_content import report_mail as of_report  # noqa # SHIM
