"""The compiler's tools: the roster, the status page, reminders, launchers and the schedule."""
