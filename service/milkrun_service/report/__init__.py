"""A plan as one HTML page that needs no network."""

from milkrun_service.report.page import render_html

__all__ = ["render_html"]
