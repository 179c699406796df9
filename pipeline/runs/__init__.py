"""From cells to a certificate: the budget, workers, checkpoints, and the check of a certificate."""
