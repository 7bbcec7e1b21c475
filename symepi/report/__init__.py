"""Results as reports: one document structure rendered as text, Markdown, LaTeX and HTML; JSON; plots."""
