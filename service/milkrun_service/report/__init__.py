"""A plan as HTML pages that need no network, unless a base map is asked for."""

from milkrun_service.report.page import render_html

__all__ = ["render_html"]
