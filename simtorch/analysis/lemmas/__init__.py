"""The paper's lemmas as measurements. They use numpy alone, and none of the simulator's learners or samplers."""
