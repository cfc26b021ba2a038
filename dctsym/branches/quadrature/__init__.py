"""The adaptive sum over cells. `driver` sets it up."""
