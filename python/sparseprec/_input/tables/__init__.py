"""Reads a table of numbers from a file as people really save it.

Bytes are unpacked (`compressed`) and become rows of cells (`text`, `workbook`). The rows are
turned if they are variables (`turn`), and split into header and data (`exports`, `layout`), which
gives a `Frame` of columns. A long body of numbers gets there by a quicker way (`plain`), and the
formats in `binary` directly. The columns are then split into variables and others (`columns`).
"""
