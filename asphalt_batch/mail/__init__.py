"""Who gets which mail, the outbox in which it waits, and its delivery."""
