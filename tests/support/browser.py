import os
import shutil
import threading
from contextlib import contextmanager

from monitor.review.review import Review
from monitor.review.server import Server
from monitor.settings import Settings
from replay.options import ReadOptions
from replay.reader import read_recording

CHROMIUM = os.environ.get("CHROMIUM") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
_REFUSED_STYLE = ("Applying inline style", "Refused to apply inline style")


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu"])
        yield browser
        browser.close()


def review_of(path):
    options = ReadOptions(edits=False, keeps_signals=True)
    return Review(path, read_recording(path, options), Settings())


@contextmanager
def serving(path):
    with Server(review_of(path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        try:
            yield server
        finally:
            server.shutdown()


class Tab:
    """The review page, as a user works it. Each act waits until the page has drawn."""

    def __init__(self, browser, address):
        self.page = browser.new_page(viewport={"width": 1280, "height": 800})
        self.faults, self.fetched = [], []
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("console", self._hear)
        self.page.on("request", lambda request: self.fetched.append(request.url))
        self.page.goto(address)
        self.settle()

    def _hear(self, said):
        # As it loads, plotly offers a style sheet for maps, which the page's policy turns down.
        if said.type == "error" and not said.text.startswith(_REFUSED_STYLE):
            self.faults.append(said.text)

    def settle(self):
        self.page.evaluate(
            """async () => {
                while (document.body.ariaBusy !== "false") await new Promise(requestAnimationFrame);
            }"""
        )

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)
        self.settle()

    def reload(self):
        self.page.reload()
        self.settle()

    def texts(self, selector):
        return self.page.locator(selector).all_text_contents()

    def plotted(self, expression):
        return self.page.evaluate(f"document.querySelector('#detail .plot').{expression}")

    def point(self, time_s, on="#detail", row=None):
        """Where plotly has drawn this time. `row` counts the signals from 1 at the top."""
        from_s, to_s = self.plotted("layout.xaxis.range")
        area = self.page.locator("#detail .gridlayer .ygrid").first.bounding_box()
        box = self.page.locator(on).bounding_box()
        x = area["x"] + area["width"] * (time_s - from_s) / (to_s - from_s)
        share = 1 - sum(self.plotted(f"layout.yaxis{row}.domain")) / 2 if row else 0.5
        return x, box["y"] + box["height"] * share

    def click(self, time_s, row=None):
        self.page.mouse.click(*self.point(time_s, row=row))
        self.settle()

    def signs(self, symbol, row=1):
        """The times and heights at which this symbol is drawn."""
        return [
            point
            for trace in self.plotted("data")
            if trace.get("marker", {}).get("symbol") == symbol
            and trace["yaxis"] == f"y{row if row > 1 else ''}"
            for point in zip(trace["x"], trace["y"], strict=True)
        ]

    def drag(self, from_s, to_s, on="#detail", row=None):
        start, end = self.point(from_s, on, row), self.point(to_s, on, row)
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=2)
        self.page.mouse.up()
        self.settle()

    def exclude(self, from_s, to_s):
        self.page.keyboard.down("Shift")
        self.drag(from_s, to_s)
        self.page.keyboard.up("Shift")


class LiveTab:
    """The live page, or the subject's view. A monitor that is away is no fault of the page."""

    def __init__(self, browser, address, width=1366):
        self.page = browser.new_page(viewport={"width": width, "height": 768})
        self.page.set_default_timeout(60_000)
        self.faults, self.fetched = [], []
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("request", lambda request: self.fetched.append(request.url))
        self.page.goto(address)

    def shows(self, selector, text):
        self.page.locator(selector, has_text=text).wait_for()

    @contextmanager
    def glimpses(self, selector):
        """Waits for a state that the block brings about, and that may be over within a second."""
        self.page.evaluate(
            """(selector) => {
                const { dataset } = document.documentElement;
                delete dataset.seen;
                new MutationObserver((_, observer) => {
                    const matches = [...document.querySelectorAll(selector)];
                    if (!matches.some((each) => each.offsetWidth)) return;
                    observer.disconnect();
                    dataset.seen = "";
                }).observe(document.body, { subtree: true, childList: true, attributes: true });
            }""",
            selector,
        )
        yield
        self.page.wait_for_selector("html[data-seen]", state="attached")

    def begin(self, step):
        self.page.click(f"#plan.waiting button:text-is('Begin {step}')")
