"""Results as reports: one document structure rendered as text, Markdown, LaTeX and HTML; JSON; plots."""

from symepi.report.formats import analysis_report

__all__ = ["analysis_report"]
