"""Perturbations: a random weight for each cell, fresh in each round."""
