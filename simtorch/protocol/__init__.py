"""The rules that learners and adversaries play by, and what the game hands them."""
