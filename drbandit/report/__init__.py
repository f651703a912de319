"""Files and text for people: CSV, LaTeX, the HTML page and the terminal's summary."""

from drbandit.report.notebook import Results
from drbandit.report.terminal import summary
from drbandit.report.write_files import OUTPUTS, write_report, write_tables

__all__ = ["OUTPUTS", "Results", "summary", "write_report", "write_tables"]
