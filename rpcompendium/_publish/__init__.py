"""Executing the chapters, and what is made from them: report, book and student copies."""
