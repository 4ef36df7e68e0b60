"""The HTML reports: one page design, and the content of each kind."""
