"""The sun: its position, and integrals over intervals. Arrays in, arrays out."""
