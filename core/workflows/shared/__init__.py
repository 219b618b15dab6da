"""Steps that several workflows take alike."""
