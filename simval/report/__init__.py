"""A `Comparison` written out: the offline report, the methods paragraph, tables and figures."""

from simval.report.exports import save
from simval.report.images import figures
from simval.report.next_round import next_runs
from simval.report.page import html
from simval.report.paragraph import bibtex, methods, references

__all__ = ["bibtex", "figures", "html", "methods", "next_runs", "references", "save"]
