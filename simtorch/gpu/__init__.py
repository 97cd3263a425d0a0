"""What the parts' `gpu.py` routines share. `order` and `sizes` are plain torch; the other files need Triton."""
