"""The installed package has the report's page, style and scripts."""

import sparseprec as sp


def test_a_report_is_written(tmp_path):
    sp.write_report(sp.best_graph([[1, 0.5], [0.5, 1]]), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(part in page for part in ("<canvas", "@media print", "class Picture", "1 edge"))
