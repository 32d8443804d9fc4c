"""The page: what it holds, where it goes, and how a browser shows it."""

import base64
import json
import os
import re
import shutil
import subprocess
from html import unescape
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import quakecast

pytestmark = pytest.mark.filterwarnings("ignore::quakecast.QuakecastWarning")

FIT = ["Magnitudes and completeness", "Frequency and magnitude", "Residuals"]
LAW = ["Threshold", "QQ plot", "PP plot", "Return levels"]
FIGURES = {
    "forecast": ["Where", "How many", "When", "Intervals", *FIT],
    "petai": ["Detection", "Undetected events", *FIT],
    "ks": ["Threshold"],
    "pareto": [*LAW, "Tail index"],
    "hazard": ["Hazard over time", *LAW],
    "evaluate": ["CSEP tests"],
    "run": ["Cumulative gain", "Mean gains", "p-values", "CSEP tests"],
}
HOSTILE = "<b onclick='x()'>$\\no{&amp;"


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.source, self.tags = path.read_text(encoding="utf-8"), []
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def texts(self, tag):
        return list(map(unescape, re.findall(f"<{tag}(?: [^>]*)?>(.*?)</{tag}>", self.source)))

    @property
    def links(self):
        return [v for _, a in self.tags for k, v in a.items() if k in ("src", "srcset", "href")]

    @property
    def images(self):
        encoded = (link.partition("base64,")[2] for link in self.links)
        return [ElementTree.fromstring(base64.b64decode(text)) for text in encoded if text]


@pytest.fixture(scope="module")
def pages(stores):
    return {name: quakecast.write_report(stores / f"{name}.zarr") for name in FIGURES}


@pytest.mark.parametrize("name", FIGURES)
def test_a_page_has_its_figures_and_provenance_and_needs_nothing_else(pages, stores, name):
    assert pages[name] == stores / f"{name}.html"
    page = Page(pages[name])
    assert set(FIGURES[name]) <= set(page.texts("h3"))
    assert all(link.startswith("data:") for link in page.links)
    assert not {"script", "iframe", "object"} & {tag for tag, _ in page.tags}
    inner = (v for svg in page.images for e in svg.iter() for k, v in e.items() if "href" in k)
    assert all(link.startswith(("#", "data:")) for link in inner)
    recorded = json.loads((stores / f"{name}.zarr/zarr.json").read_text())["attributes"]
    assert recorded["input_sha256"] in page.source.partition("<footer>")[2]


def test_a_forecast_opens_with_its_sentence_and_its_table(pages, stores):
    page, summary = Page(pages["forecast"]), json.loads((stores / "forecast.json").read_text())
    order = [page.source.index(mark) for mark in ('class="lead"', "<table>", "<img")]
    assert order == sorted(order)
    assert "In the 100 days from 1 January 2008, 00:00 UTC, the chance of" in page.source
    least = summary["table"][0]
    assert f"between {least['lower_count']} and {least['upper_count']}." in page.source


def test_names_stay_text_in_the_page_and_in_its_figures(stores, tmp_path):
    (tmp_path / "c.toml").write_text(
        'region = "-120,-116,33,37"\nmc = 3.1\nsimulations = 20\ncell_size = 2\n'
        "windows = { start = 2008, days = 100, count = 3, refit_every = 3 }\n"
        f'[models."_first"]\nmodel = "poisson"\n[models.{json.dumps(HOSTILE)}]\nmodel = "poisson"\n'
    )
    out = tmp_path / "<i>&lt;.zarr"
    made = quakecast.run(tmp_path / "c.toml", catalog=stores / "catalog.csv", out=out)
    page = Page(quakecast.write_report(made))
    assert not {"b", "i"} & {tag for tag, _ in page.tags}
    assert HOSTILE in page.texts("td")
    assert page.texts("title") == ["Testing campaign: <i>&lt;.zarr"]
    drawn = {text.strip() for svg in page.images for text in svg.itertext()}
    assert {"_first", f"{HOSTILE[:11]}…{HOSTILE[-6:]}"} <= drawn


def test_only_its_own_report_is_replaced_without_asking(pages, stores, tmp_path):
    store, out = stores / "evaluate.zarr", tmp_path / "page.html"
    for theirs in ("my notes", pages["ks"].read_text(encoding="utf-8")):
        out.write_text(theirs, encoding="utf-8")
        with pytest.raises(quakecast.QuakecastError, match="--overwrite"):
            quakecast.write_report(store, out=out)
        assert out.read_text(encoding="utf-8") == theirs
    for overwrite in (True, False):
        quakecast.write_report(store, out=out, overwrite=overwrite)
        assert out.read_bytes() == pages["evaluate"].read_bytes()


def test_a_page_is_not_written_into_its_store_or_of_what_is_no_store(stores):
    with pytest.raises(quakecast.QuakecastError, match="inside the store"):
        quakecast.write_report(stores / "ks.zarr", out=stores / "ks.zarr/page.html")
    with pytest.raises(quakecast.QuakecastError, match="not a quakecast store"):
        quakecast.write_report(stores / "catalog.csv")


# A report runs no scripts, so a page around it takes the measures.
FRAMES = """<body>{frames}<pre></pre><script>
onload = () => document.querySelector("pre").textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({{src, width, contentDocument: page}}) => ({{
    src, width: +width,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    images: [...page.images].map(image => image.naturalWidth && image.clientWidth),
  }})));
</script>"""
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]


def test_chromium_shows_each_kind_whole_on_a_desktop_and_on_a_phone(pages, tmp_path):
    browser = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if not browser:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium")
    frames = "".join(
        f'<iframe src="{page.as_uri()}" width="{width}" height="900"></iframe>'
        for page in pages.values()
        for width in (1400, 375)
    )
    (tmp_path / "frames.html").write_text(FRAMES.format(frames=frames))
    flags = ["--headless", "--no-sandbox", "--allow-file-access-from-files", "--dump-dom", *OFFLINE]
    flags += ["--host-resolver-rules=MAP * ~NOTFOUND", f"--user-data-dir={tmp_path / 'profile'}"]
    command = [browser, *flags, (tmp_path / "frames.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout
    measures = json.loads(re.search("<pre>(.*)</pre>", shown)[1])
    assert len(measures) == 2 * len(pages)
    for frame in measures:
        assert frame["overflow"] == 0, frame
        assert 300 <= min(frame["images"]) <= max(frame["images"]) < frame["width"], frame
