"""A batch of files: finding them, reading them in workers, and accepting or rejecting each."""
