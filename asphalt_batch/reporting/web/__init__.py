"""The HTML report and the mail message, from the Jinja2 files in templates/."""
