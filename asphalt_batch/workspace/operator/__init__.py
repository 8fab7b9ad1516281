"""What the compiler works the workspace with: roster, status page, reminders and launchers."""
