"""`ccfl verify`: a datasheet's rows, each run on the bench and measured there."""
