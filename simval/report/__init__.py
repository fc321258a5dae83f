"""A `Comparison` written out: the offline report, the methods paragraph and the tables."""

from simval.report.estimates import next_runs
from simval.report.exports import save
from simval.report.page import html
from simval.report.paragraph import methods, references

__all__ = ["html", "methods", "next_runs", "references", "save"]
