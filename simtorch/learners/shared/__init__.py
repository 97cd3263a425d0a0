"""What several learners use: their perturbations, the relaxations' rule, and their common needs."""
