"""The pictures that are drawn as SVG, by the macros of report.pictures.html."""
