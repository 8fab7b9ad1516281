"""What stands: the claims that submissions make, the doubts that hold one, and the decisions."""
