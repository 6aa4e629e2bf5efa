"""Runs `rtue report`, and takes its file apart."""

import html
import json
import re
from pathlib import Path

from tests.support.cli import rtue


def report(*arguments):
    return Path(rtue("report", *arguments).stdout.strip()).read_text(encoding="utf-8")


def section(document, name):
    return re.search(rf'<section id="{name}">(.*?)</section>', document, re.DOTALL)[1]


def rows(document, name):
    lines = re.findall(r"<tr>(.*?)</tr>", section(document, name), re.DOTALL)
    cells = [
        [html.unescape(cell) for cell in re.findall(r"<t[hd][^>]*>([^<]*)</t[hd]>", line)] for line in lines
    ]
    return {first: others for first, *others in cells}


def plots(document, name):
    return [
        json.loads(html.unescape(plot)) for plot in re.findall("data-plot='(.*?)'", section(document, name))
    ]
