"""Who gets which mail, the outbox that holds it, and its delivery."""
