"""`recognize`: numbers that are known to many digits, as rational combinations of constants."""
