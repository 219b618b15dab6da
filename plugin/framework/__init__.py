"""What every algorithm shares: its parameters, its inputs and its outputs."""
