"""Opens a page in headless Chromium, which is driven through its DevTools pipe."""
import base64
import contextlib
import json
import os
import shutil
import tempfile
from pathlib import Path

import pytest

from support import started

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", "--disable-dev-shm-usage", "--hide-scrollbars",
         "--remote-debugging-pipe"]

# For each chart: its label, and how many pixels have a hue, which axes, grids and text have not.
CHARTS = """[...document.querySelectorAll("canvas")].map((canvas) => {
  const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  const { left, right, top, bottom } = Chart.getChart(canvas).chartArea;
  let coloured = 0;
  for (let y = Math.ceil(top); y < bottom; y++)
    for (let x = Math.ceil(left); x < right; x++) {
      const [red, green, blue, alpha] = pixels.subarray(4 * (y * canvas.width + x));
      coloured += alpha > 20 && Math.max(red, green, blue) - Math.min(red, green, blue) > 60;
    }
  return [canvas.getAttribute("aria-label"), coloured];
})"""


class Page:
    def __init__(self, process):
        self.process = process
        self.session = {}
        self.calls = 0
        self.pending = b""
        self.problems = []  # console messages, exceptions, dialogs and requests to the network

    def receive(self):
        while b"\0" not in self.pending:
            chunk = os.read(self.process.stdout.fileno(), 1 << 20)
            assert chunk, "Chromium ended"
            self.pending += chunk
        text, self.pending = self.pending.split(b"\0", 1)
        message = json.loads(text)
        method, details = message.get("method"), message.get("params")
        assert method != "Page.javascriptDialogOpening", details
        if method in ("Runtime.exceptionThrown", "Runtime.consoleAPICalled", "Log.entryAdded") or (
                method == "Network.requestWillBeSent"
                and not details["request"]["url"].startswith(("file:", "data:"))):
            self.problems.append(details)
        return message

    def call(self, method, **parameters):
        self.calls += 1
        request = {"id": self.calls, "method": method, "params": parameters, **self.session}
        self.process.stdin.write(json.dumps(request) + "\0")
        self.process.stdin.flush()
        while (message := self.receive()).get("id") != self.calls:
            pass
        assert "error" not in message, message
        return message["result"]

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def load(self, path):
        address = Path(path).resolve().as_uri()
        self.call("Page.navigate", url=address)
        while self.evaluate("[location.href, document.readyState]") != [address, "complete"]:
            pass
        self.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")

    def text(self):
        return self.evaluate("document.body.innerText")

    def charts(self):
        """The count of coloured pixels in each chart's plot, by its label."""
        return dict(self.evaluate(CHARTS))

    def screenshot(self, path, height=None):
        width, whole = self.evaluate("[innerWidth, document.documentElement.scrollHeight]")
        clip = {"x": 0, "y": 0, "width": width, "height": height or whole, "scale": 1}
        picture = self.call("Page.captureScreenshot", clip=clip, captureBeyondViewport=True)
        Path(path).write_bytes(base64.b64decode(picture["data"]))


@contextlib.contextmanager
def open_page(path, width=1200):
    """The loaded page. Leaving the block fails if it logged, threw or fetched anything."""
    browser = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    if not browser:
        pytest.skip("no chromium on PATH; install it, or set CHROMIUM")
    flags = FLAGS + (["--no-sandbox"] if os.geteuid() == 0 else [])
    # Chromium puts a socket in TMPDIR, and a test's own folder can be too long a path for that.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as profile, started(
            "sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", browser, *flags,
            f"--user-data-dir={profile}", "about:blank", env={"TMPDIR": "/tmp"}) as process:
        page = Page(process)
        target = page.call("Target.createTarget", url="about:blank")
        page.session = page.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Page", "Runtime", "Log", "Network"):
            page.call(f"{domain}.enable")
        page.call("Emulation.setDeviceMetricsOverride", width=width, height=900, deviceScaleFactor=1,
                  mobile=False)
        page.load(path)
        assert not page.problems
        yield page
        assert not page.problems
