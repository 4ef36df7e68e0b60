"""Regional flood frequency: an index flood times a pooled growth curve (Hosking and Wallis 1997)."""
