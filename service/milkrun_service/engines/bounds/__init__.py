"""Lower bounds that need no LP solver and no matrix, so that they reach large days."""
