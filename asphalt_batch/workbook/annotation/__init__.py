"""What we send back: the template, and marked-up and coloured copies."""
