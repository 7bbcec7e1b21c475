"""The figures inside a report, drawn as SVG for HTML and as TikZ for LaTeX, so that each report is one file."""
