"""What every stage may import. Nothing here imports a stage."""
